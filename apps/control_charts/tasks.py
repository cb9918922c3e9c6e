from apps.control_charts import services
from apps.core import jobs


@jobs.handler("charts.review", attempts=None)
def review(analyser: int) -> None:
    services.review(analyser)
