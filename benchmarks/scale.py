"""A national network on PostgreSQL: 2,000 analysers and a million checks."""

from collections.abc import Iterator

from benchmarks import pages
from benchmarks.harness import POSTGRESQL, Result, databases, inside, installation, peak_mb
from tests.support.installation import living


def run() -> Iterator[Result]:
    if POSTGRESQL not in databases():
        return
    with installation(POSTGRESQL) as target:
        access = inside(target, "network.build", pages.ANALYSERS)
        with pages.one_worker(target):
            small = pages.medians(target, access)
        size = inside(target, "network.enlarge", 500, 49)
        budgets, sweep = inside(target, "work.budgets"), inside(target, "work.sweep")
        with pages.one_worker(target) as server:
            large, memory = pages.medians(target, access), max(map(peak_mb, living(server)))
        pdf = inside(target, "work.suitability_pdf")
    assert sweep["2,000 checks fall overdue"][1] >= size["analysers"]
    yield Result("large network: checks", size["checks"], remark=f"{size['analysers']} analysers")
    for name in pages.TARGETS_MS:
        remark = f"{large[name]:.1f} ms, {large[name] / large[pages.REFERENCE]:.1f} × the one-query page"
        yield Result(f"large network: {name} (× small network)", large[name] / small[name], 2, remark)
    for case, (seconds, raised) in sweep.items():
        yield Result(f"large network: sweep, {case} (s)", seconds, 5, f"{raised} alerts raised")
    yield Result("large network: 2,000 budgets (s)", budgets["seconds"], 60, f"{budgets['stored']} were new")
    yield Result("large network: suitability PDF (s)", pdf, 3)
    yield Result("large network: web process (MB)", memory, 200)
