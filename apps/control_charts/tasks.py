from apps.analysers.models import Analyser
from apps.control_charts import services
from apps.core import jobs


@jobs.handler("charts.review", attempts=None)
def review(analyser: int) -> None:
    if Analyser.objects.filter(pk=analyser).exists():  # It may have been deleted meanwhile.
        services.review(analyser)
