"""Setting up and entering results: in the pages, from tables and by REST."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.test.utils import CaptureQueriesContext

from apps.comparisons import selectors
from apps.comparisons.models import Comparison, Level, Result
from apps.core import jobs
from apps.core.trail.verify import verify
from tests.comparison_data import NAMES, enter, make_comparison
from tests.factories import make_user


def stored(comparison):
    rows = selectors.current_results(comparison)
    return [(r.participant.name, r.level.name, r.replicates or r.mean, r.expanded_uncertainty) for r in rows]


def test_from_nothing_to_the_evaluation_in_the_pages(pages, browser_of):
    def post(url, **typed):
        answer = pages.post(url, typed)
        assert answer.status_code == 302, answer.context["form"].errors

    post("/comparisons/add/", code="NO2", title="Round", held_on="2025-06-02", replicates=3)
    one = Comparison.objects.get()
    home = one.get_absolute_url()
    assert (
        "are in µg/m³" in pages.post(f"{home}compounds/add/", {"name": "NO2", "unit": "nmol/mol", "basis": "n37"}).text
    )
    post(f"{home}compounds/add/", name="NO2", unit="nmol/mol", basis="own", sigma_intercept="1", sigma_slope="0,02")
    for name in ("<b>Lab</b>", "Spare"):
        post(f"{home}participants/add/", name=name)
    compound, (lab, spare) = one.compounds.get(), one.participants.all()
    add, row = f"/comparisons/compounds/{compound.pk}/levels/add/", {"1.name": "Low", "1.value": "50"}
    assert "required" in pages.post(add, {"series": "A", "given_as": "U%", **row}).text
    post(add, series="A", given_as="U%", **row, **{"1.standard_uncertainty": "4"})
    post(f"/comparisons/participants/{spare.pk}/remove/", reason="Did not take part.")
    level = Level.objects.get()
    assert (level.standard_uncertainty, one.participants.count()) == (1, 1)

    def grid(replicates, seen=0, **more):
        typed = {f"{level.pk}.replicates": replicates, f"{level.pk}.expanded_uncertainty": "1,5" * bool(replicates)}
        return pages.post(
            f"/comparisons/participants/{lab.pk}/results/{compound.pk}/", typed | {f"{level.pk}.seen": seen} | more
        )

    assert "Reading 2" in grid("52,5 x").text
    assert grid("52,5 53,5").status_code == 302
    assert "will refresh" in pages.get(home).text
    assert "changed meanwhile" in grid("50", reason="x").text
    assert "Say why" in grid("50", Result.objects.get().pk).text
    jobs.run_pending()
    assert pages.get(f"{home}state/").headers["HX-Refresh"] == "true"
    url, auditor = one.evaluations.get().get_absolute_url(), browser_of(make_user("auditor"))
    page = auditor.get(url).text
    assert ">1.20<" in page and ">1.50<" in page and "need three participants" in page and "<b>Lab" not in page
    assert b",1.2,warning,1.5,ok," in auditor.get(f"{url}?export=csv").getvalue()
    assert auditor.get(f"{home}import/").status_code == 403
    for url in (f"{home}edit/", f"/comparisons/levels/{level.pk}/", f"/comparisons/participants/{lab.pk}/"):
        assert "Reason for the change" in pages.get(url).text
    assert grid("", Result.objects.get().pk, reason="Another lab's.").status_code == 302
    assert "Withdrawn" in pages.get(f"{home}results/").text and not stored(one)
    assert verify().problems == []


def paste(pages, comparison, text, **more):
    return pages.post(f"{comparison.get_absolute_url()}import/", {"text": text, **more}, follow=True).text


def test_the_template_filled_in(pages):
    comparison = make_comparison()
    lines = pages.get(f"{comparison.get_absolute_url()}template/").getvalue().decode().splitlines()
    assert len(lines) == 10
    lines[1] = lines[1].replace("³,,,,,", "³,,0.2,2.1,,2.2")
    lines[5] = lines[5].replace("³,,", "³,5.5,0.3")
    for counts in ("stored: 2. On file already: 0", "stored: 0. On file already: 2"):
        assert counts in paste(pages, comparison, "", file=SimpleUploadedFile("r.csv", "\r\n".join(lines).encode()))
    assert stored(comparison) == [("Northlab", "L1", [2.1, 2.2], 0.2), ("Süd-Institut", "L2", 5.5, 0.3)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Lab\tLevel\tMean\tU (%)\nnorthlab\tl2\t5,5\t10", [("Northlab", "L2", 5.5, 0.55)]),
        (
            "Value,Replicate,Material,Laboratory\n2.1,1,L1,Northlab\n2.3,2,L1,Northlab",
            [("Northlab", "L1", [2.1, 2.3], None)],
        ),
    ],
)
def test_pasted_tables(pages, text, expected):
    comparison = make_comparison()
    paste(pages, comparison, text)
    assert stored(comparison) == expected


def test_a_bad_table_names_its_faults_and_stores_nothing(pages):
    comparison = make_comparison()
    rows = ["Participant;Level;Mean;Unit", "Northlab;L1;2;", "Nobody;L1;2;", "Northlab;L9;2;", "Northlab;L2;<0,1;"]
    page = paste(pages, comparison, "\n".join([*rows, "Northlab;L3;3;ppb", "Northlab;L1;2;"]))
    for fault in ("3, Participant", "4, Level", "5, Mean", "6, Unit", "7, Level: Line 2 has"):
        assert f"Line {fault}" in page
    assert "Nobody;L1" in page
    assert "Which is the decimal mark" in paste(pages, comparison, "Lab\tLevel\tMean\nNorthlab\tL1\t2,100")
    assert "not µg/m³" in paste(pages, comparison, "Lab\tLevel\tMean (ppb)\nNorthlab\tL1\t2.1")
    assert "No column" in paste(pages, comparison, "Lab,Level,Colour\nNorthlab,L1,2.1")
    assert not Result.objects.exists()


def test_rest(api, api_of, benzene):
    def post(route, status=201, client=api, **body):
        answer = client.post(f"/api/v1/{route}/", body)
        assert answer.status_code == status, answer.json()
        return answer.json()

    one = post("comparisons", code="R1", title="Round", held_on="2025-06-02")
    compound = post("comparison-compounds", comparison="R1", name="Benzene", unit="ug/m3", basis="n37")
    level = post("comparison-levels", compound=compound["id"], series="S", name="1", value=5, standard_uncertainty=0.2)
    ours = post("comparison-participants", comparison="R1", name="Ours", analyser="BZ1")
    post("comparison-participants", 400, comparison="R1", name="ours")
    row = {"participant": ours["id"], "level": level["id"], "replicates": ["5,9", 6.1], "expanded_uncertainty": 0.3}
    assert "results[1].level" in str(
        post("comparison-results", 400, comparison="R1", results=[row, row | {"level": 0}])
    )
    assert "mean" in str(post("comparison-results", 400, comparison="R1", results=[row | {"mean": "NaN"}]))
    post("comparison-results", 403, api_of(make_user("station")), comparison="R1", results=[row])
    [result] = post("comparison-results", comparison="R1", results=[row])["results"]
    post("comparison-results", 200, comparison="R1", results=[row])
    post("comparison-results", 409, comparison="R1", results=[row | {"replicates": [5]}])

    def en():
        jobs.run_pending()
        state = api.get(f"/api/v1/comparisons/{one['id']}/state/").json()
        answer = api.get(f"/api/v1/comparison-evaluations/{state['evaluation']}/").json()
        return answer["series"][0]["levels"][0]["participants"].get("Ours", {}).get("en")

    assert en() == 2
    url = f"/api/v1/comparison-levels/{level['id']}/"
    assert api.patch(url, {"value": 5.5}).status_code == 400
    assert api.patch(url, {"value": 5.5, "reason": "New certificate."}).status_code == 200
    assert (en(), benzene.nonconformities.get().state) == (1, "void")
    assert post(f"comparison-results/{result['id']}/withdraw", 200, reason="Void run.")["state"] == "withdrawn"
    assert en() is None
    spare = post("comparison-participants", comparison="R1", name="Spare")
    for kind, part, status in (("participants", spare, 204), ("levels", level, 409), ("compounds", compound, 409)):
        assert api.post(f"/api/v1/comparison-{kind}/{part['id']}/remove/").status_code == status
    assert verify().problems == []


def test_few_and_many_cost_the_same_queries(pages, api, benzene):
    def counts(comparison):
        home, names = comparison.get_absolute_url(), ("compounds", "levels", "participants", "results", "evaluations")
        urls = [(pages, url) for url in ("/comparisons/", home, f"{home}results/", benzene.get_absolute_url())]
        urls += [(pages, comparison.evaluations.last().get_absolute_url())]
        found = []
        for client, url in [*urls, *((api, f"/api/v1/comparison-{name}/") for name in names)]:
            with CaptureQueriesContext(connection) as queries:
                assert client.get(url).status_code == 200
            found.append(len(queries))
        return found

    small = make_comparison(benzene, names=NAMES[:1])
    enter(small, NAMES[0], 2)
    api.get("/api/v1/comparisons/")  # notes the token's first use
    few, large = counts(small), make_comparison(benzene, "ILC2", values=range(2, 12))
    for name in NAMES:
        enter(large, name, *range(2, 12))
    assert counts(large) == few
