import json
import math
from itertools import pairwise

import polars as pl
import pyproj
import pytest
from helpers import refusal, said, shared
from stand_in_places import geojson, listed, square, topojson, zipped_shapefile

import fangyi
from fangyi.core.notes import Refusal
from fangyi.data.places import taiwan
from fangyi.data.places.atlas import atlas_of
from fangyi.data.places.boundaries import read_boundaries
from fangyi.data.places.people import ages_of, band_names, common_cuts, sex_of, sexes_of
from fangyi.data.places.populations import read_populations
from fangyi.data.places.shapes import centre, holds, mainland, outer_edges, signed_area

QUICK = {"disease": "influenza", "horizon": 0, "method": "cori"}


@pytest.mark.parametrize(
    ("cells", "code"),
    [
        *(
            (cells, "67000320")
            for cells in ("台南市|東區", "臺南市東區", "台南市 東區", "Tainan|East District", "台南|東區")
        ),
        *((cells, "67000320") for cells in ("6703200", "6700032", "67000320", "East Dist., Tainan City", "67000|東區")),
        ("701台南市東區崇學路1號", "67000320"),
        ("台南縣|永康市", "67000310"),
        ("台南縣永康市", "67000310"),
        ("台南市|西區", "67000370"),
        ("高雄縣|三民鄉", "64000380"),
        ("高雄市|三民區", "64000050"),
        ("桃園縣|桃園市", "68000010"),
        ("彰化縣員林鎮", "10007100"),
        ("台南市新市區", "67000200"),
        ("新竹|竹北市", "10004010"),
        ("Yongkang", "67000310"),
        ("900701", "09007010"),
        ("台北縣", "65000"),
        ("Taipei", "63000"),
        ("New Taipei", "65000"),
        ("新 北 市 New Taipei City", "65000"),
        ("TW-KHH", "64000"),
    ],
)
def test_taiwans_names_and_codes(cells, code):
    found = taiwan.identity_of(tuple(cells.split("|")))
    assert (found.township or found.county, found.rest, found.rivals) == (code, "", ())


def test_every_division_is_known_by_its_own_names():
    divisions = taiwan.divisions()
    assert sorted(map(len, divisions)) == [5] * 22 + [8] * 368
    for code, place in divisions.items():
        county = divisions[code[:5]]
        ways = [(county.name, place.name), (county.name + place.name,), (f"{place.english}, {county.english}",)]
        for cells in [(code,), *(ways if len(code) > 5 else [(place.name,), (place.english,)])]:
            found = taiwan.identity_of(cells)
            assert (found.township or found.county, found.rest) == (code, ""), cells
    assert holds(divisions["63000020"].shape, 121.5645, 25.034) and not holds(
        divisions["65000"].shape, 121.5645, 25.034
    )


@pytest.mark.parametrize("name", ["東區", "中山區", "新竹", "Chiayi"])
def test_namesakes_are_not_guessed(name):
    found = taiwan.identity_of((name,))
    assert len(found.rivals) > 1 and not found.county


@pytest.mark.parametrize(
    "names", [["East", "North", "South"], ["10001", "10003", "10005", "06001"], ["63", "12", "05"]]
)
def test_other_countries_places_are_not_taken_for_taiwans(names):
    assert taiwan.identities({(name,): 5 for name in names}) is None


def test_no_case_is_dropped_and_every_doubtful_name_is_listed():
    cases = {("台南市", "永康區"): 30, ("臺南縣", "永康市"): 4, ("台南市", "東區"): 20, ("台南市", "仁徳区x"): 3}
    cases |= {("", "東區"): 2, ("台南市", ""): 6, ("高雄市", "三民區"): 1}
    result = fangyi.report(listed(cases, "county", "town"), place=["county", "town"], **QUICK)
    places = result.tables["places"].filter(pl.col("cases") > 0)
    assert set(places.select("place", "cases", "match").rows()) == {
        ("永康區", 34, "matched"),
        ("東區", 20, "matched"),
        ("(blank)", 6, "blank"),
        ("仁徳区x", 3, "unmatched"),
        ("東區", 2, "ambiguous"),
        ("三民區", 1, "matched"),
    }
    assert "仁徳区x (3)" in said(result) and "東區 (2)" in said(result)
    # Tainan's other districts have had none, and nothing is known of Kaohsiung's.
    assert dict(result.tables["places"].filter(match="matched")["within"].value_counts().rows()) == {
        "台南市": 37,
        "高雄市": 1,
    }
    assert result.tables["summary"].filter(series="永康區")["total"].item() == 34


def test_a_namesake_is_settled_only_by_company_that_is_all_of_one_county():
    tainan = {("永康區",): 9, ("仁德區",): 9, ("安平區",): 9, ("東區",): 20}
    assert atlas_of(tainan, None, None, "en", False).places["東區"].code == "67000320"
    assert atlas_of(tainan | {("大里區",): 9}, None, None, "en", False).places["東區"].match == "ambiguous"


def test_places_that_were_filtered_out_are_not_said_to_have_no_case():
    cases = listed({"永康區": 30, "仁德區": 20, "安平區": 9}, "town")
    assert len(fangyi.report(cases, place="town", where="town!=安平區", **QUICK).tables["places"]) == 2


def test_addresses_are_never_listed():
    homes = listed({f"{number} Mill Road": 1 for number in range(30)} | {"Oakham": 20}, "home")
    assert set(fangyi.report(homes, place="home", **QUICK).tables["places"]["place"]) == {"Oakham", "(blank)"}
    assert "where people live" in refusal(
        fangyi.report, listed({f"AB{number}": 1 for number in range(300)}, "postcode"), place="postcode", **QUICK
    )


def in_metres(at):
    return [list(pyproj.Transformer.from_crs(4326, 25832, always_xy=True).transform(*point)) for point in square(at)]


@pytest.mark.parametrize(
    "content",
    [
        geojson,
        topojson,
        zipped_shapefile,
        lambda: zipped_shapefile(encoding="cp1252"),
        lambda: zipped_shapefile(in_metres, pyproj.CRS(25832).to_wkt("WKT1_ESRI")),
        lambda: geojson(in_metres, crs={"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::25832"}}),
    ],
)
def test_boundaries_in_every_form(write, content):
    cases = {("HILL", "Sao Joao"): 5, ("Hill", "Newton"): 5, ("Vale", "Newton Town"): 5, ("Vale", "Oakham"): 1}
    atlas = atlas_of(cases, read_boundaries(write(content(), "outlines")), None, "en", False)
    middles = {
        label: centre(mainland(place.shape)) for label, place in atlas.places.items() if place.cases and place.shape
    }
    expected = {"HILL / Sao Joao": 10.05, "HILL / Newton": 10.25, "Vale / Newton Town": 10.35}
    assert middles == {label: pytest.approx((x, 50.05)) for label, x in expected.items()}
    assert [place.match for place in atlas.places.values() if place.names == ("Vale", "Oakham")] == ["unmatched"]


def test_codes_get_names_and_namesakes_get_no_outline(write):
    layers = read_boundaries(write(geojson(), "a.json"))
    assert atlas_of({("102",): 5, ("0105",): 2}, layers, None, "en", True).places.keys() == {"Oakham", "Ashby"}
    places = atlas_of({("Newton",): 5, ("Ashby",): 2}, layers, None, "en", True).places
    assert (places["Newton"].match, places["Newton"].shape) == ("ambiguous", [])


def test_a_larger_place_is_made_of_its_parts(write):
    hill = atlas_of({("Hill",): 5}, read_boundaries(write(geojson(), "a.json")), None, "en", True).places["Hill"]
    assert sum(abs(signed_area(polygon[0])) for polygon in hill.shape) == pytest.approx(0.03)
    lengths = [math.dist(*pair) for line in outer_edges(hill.shape) for pair in pairwise(line)]
    assert sum(lengths) == pytest.approx(0.8)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (geojson()[:200], "cannot be read as GeoJSON"),
        ("name,x\nA,1\n", "cannot be read as GeoJSON"),
        ("[1, 2]", "cannot be read as GeoJSON"),
        ("", "cannot be read as GeoJSON"),
        (geojson(lambda at: [["a", "b"]] * 5), "cannot be read as GeoJSON"),
        (json.dumps(json.loads(topojson()) | {"arcs": []}), "cannot be read as GeoJSON"),
        (zipped_shapefile()[:-40], "cannot be read as GeoJSON"),
        (json.dumps({"type": "Feature", "geometry": {"type": "Point", "coordinates": [1, 2]}}), "no areas"),
        (zipped_shapefile(parts=["shp"]), ".dbf"),
        (geojson(lambda at: square(at, 170_000, 2_540_000, 900)), "projected"),
        (zipped_shapefile(lambda at: square(at, 170_000, 2_540_000, 900), 'LOCAL_CS["Site"]'), "projected"),
        (geojson().replace("Oakham", "Okeham"), '"Oakham"'),
    ],
    ids=range(12),
)
def test_a_boundary_file_that_cannot_be_used(write, content, message):
    path = write(content, "outlines.json")
    error = refusal(fangyi.report, listed({"Oakham": 20}, "town"), place="town", boundaries=path, **QUICK)
    assert message in error and "outlines.json" in error


LAYOUTS = {
    "plain": "town,population\nOakham,1000\nAshby,600\n",
    "grouped digits": 'Area,km2,Households,Total population,Density\nOakham,5.5,400,"1,000",181\nAshby,2,90,600,300\n',
    "sexes only": "town,Males,Females\nOakham,400,600\nAshby,300,300\n",
    "years across": "NAME,POPESTIMATE2020,POPESTIMATE2024,NPOPCHG2024\nOakham town,9,1000,5\nAshby town,9,600,7\n",
    "years down": "geo,year,value\nOakham,2020,9\nOakham,2023,1000\nAshby,2020,9\nAshby,2023,600\n",
    "ages across": "Estimates, mid-2023\n\nCode,Name,All ages,0-14,15-64,65+\n"
    "E1,Oakham,1000,200,600,200\nE2,Ashby,600,100,400,100\n",
    "ages and sexes down": "geo,sex,age,OBS_VALUE\n"
    + "".join(
        f"{town},{sex},{age},{people * size}\n"
        for town, ages in (("Oakham", (500, 100, 300, 100)), ("Ashby", (300, 50, 200, 50)))
        for sex, size in (("T", 2), ("F", 1), ("M", 1))
        for age, people in zip(("TOTAL", "Y_LT15", "Y15-64", "Y_GE65"), ages, strict=True)
    ),
    "parts and their totals": "town,ward,pop\nOakham,Total,1000\nOakham,A,700\nOakham,B,300\n"
    "Ashby,C,200\nAshby,D,250\nAshby,E,150\n",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_populations_in_many_layouts(write, layout):
    populations = read_populations(write(LAYOUTS[layout]), 2024)
    places = atlas_of({("Oakham",): 5, ("Ashby",): 5}, None, populations, "en", False).places
    assert {name: place.people.total for name, place in places.items()} == {"Oakham": 1000, "Ashby": 600}
    by_age = {(0, 15): 200, (15, 65): 600, (65, math.inf): 200}
    assert places["Oakham"].people.by_age == (by_age if "ages" in layout else {})


def test_the_ministrys_villages_by_single_years(write):
    ages = [f"{age:03}" for age in range(100)] + ["100up"]
    english = ["statistic_yyymm,district_code,site_id,village,household_no,people_total"]
    english += [f"people_age_{age}_{sex}" for age in ages for sex in "mf"]
    chinese = [
        "統計年月,區域別代碼,區域別,村里,戶數,人口數",
        *(f"{age}歲-{sex}" for age in range(101) for sex in "男女"),
    ]
    villages = ["67000320001,臺南市東區,成大里", "67000320002,臺南市東區,大同里", "67000340001,臺南市北區,大同里"]
    rows = [[f"11208,{village},50,{202 * size}", *[str(size)] * 202] for size, village in enumerate(villages, 1)]
    populations = read_populations(write("\n".join(map(",".join, [english, chinese, *rows]))), 2023)
    for cells, size in ((("台南市",), 6), (("台南市", "東區"), 3), (("台南市", "北區", "大同里"), 3)):
        people = next(iter(atlas_of({cells: 5}, None, populations, "en", True).places.values())).people
        assert (people.total, people.by_age[0, 1], people.by_age[100, math.inf]) == (202 * size, 2 * size, 2 * size)


@pytest.mark.parametrize(
    ("name", "cells", "total", "ages"),
    [
        ("taiwan_townships_2026.csv", ("新北市", "板橋區"), 549_679, 0),
        ("taiwan_townships_by_age_2022.csv", ("高雄市", "鼓山區"), 20_369 + 94_700 + 23_856, 3),
        ("taiwan_counties_by_age_as_published.xls", ("台北縣",), 3_989_880, 21),
    ],
)
def test_the_ministrys_own_files(name, cells, total, ages):
    populations = read_populations(shared(f"real/{name}"), 2023)
    people = next(iter(atlas_of({cells: 5}, None, populations, "en", True).places.values())).people
    assert (people.total, len(people.by_age)) == (total, ages)
    counties = {(place.name,): 5 for code, place in taiwan.divisions().items() if len(code) == 5}
    everyone = sum(place.people.total for place in atlas_of(counties, None, populations, "en", True).places.values())
    assert 23.1e6 < everyone < 23.4e6


@pytest.mark.parametrize(
    ("content", "code"),
    [
        ("town,a,b\nOakham,1000,5\n", "no_people"),
        ("town,population\nOakham,1000\nOakham,600\n", "people_twice"),
        ("town,population\nOakham,10.4\nAshby,6.25\n", "people_in_thousands"),
    ],
)
def test_populations_that_would_be_a_guess(write, content, code):
    with pytest.raises(Refusal, match=code):
        read_populations(write(content), 2024)


def test_ages_and_sexes():
    texts = [
        "3",
        "34.5",
        "5-9",
        "70+",
        "<1",
        "6 months",
        "10 days",
        "65歲以上",
        "85 years and over",
        "999",
        "-1",
        "adult",
    ]
    spans = [(3, 4), (34, 35), (5, 10), (70, math.inf), (0, 1), (0, 1), (0, 1), (65, math.inf), (85, math.inf)]
    assert list(map(ages_of, texts)) == [*spans, None, None, None]
    assert band_names(common_cuts([(0, 7), (7, 13), (13, 25), (25, math.inf), (30, 31)])) == [
        "0–6",
        "7–12",
        "13–24",
        "25+",
    ]
    assert list(map(sex_of, ["F", "男", "Male", "女 F.", "1", "X"])) == ["female", "male", "male", "female", None, None]


def people_of(write, content, cases):
    places = atlas_of(dict.fromkeys(cases, 5), None, read_populations(write(content), 2024), "en", False).places
    return {label: place.people and place.people.total for label, place in places.items()}


def test_rows_of_larger_places_are_not_counted_again(write):
    rows = ["Maryland,Maryland,900", "Maryland,Kent County,500", "Maryland,Cecil County,400", "Utah,Utah,80"]
    rows += ["Utah,Utah County,50", "Utah,Iron County,30", "Sao Paulo,Sao Paulo,70", "Sao Paulo,Santos,20"]
    states = people_of(write, "\n".join(["STNAME,CTYNAME,POP", *rows]), [("Maryland",), ("Utah",), ("Sao Paulo",)])
    assert states == {"Maryland": 900, "Utah": 80, "Sao Paulo": 90}
    nested = "geo,value\nDE,100\nDE1,60\nDE11,35\nDE12,25\nDE2,40\nDE21,30\nDE22,10\n"
    assert people_of(write, nested, [("DE11",), ("DE12",), ("DE21",)]) == {
        "DE11": 35,
        "DE12": 25,
        "DE21": 30,
        "DE22": 10,
    }
    named = "name,pop\nEngland,100\nKent,35\nEssex,25\nDevon,30\nRutland,10\n"
    assert "England" not in people_of(write, named, [("Kent",), ("Essex",), ("Devon",)])


def test_a_citys_people_include_its_townships_without_a_case(write):
    rows = [
        "臺南市東區,成大里,10",
        "臺南市東區,大同里,20",
        "臺南市北區,大同里,30",
        "臺南市南區,金華里,40",
        "高雄市三民區,安和里,50",
    ]
    people = people_of(
        write, "\n".join(["區域別,村里,人口數", *rows]), [("台南市", "東區", "成大里"), ("台南市", "北區", "大同里")]
    )
    assert people == {"東區 / 成大里": 10, "東區 / 大同里": 20, "北區 / 大同里": 30, "南區 / 金華里": 40}


def test_full_names_in_another_column(write):
    rows = ["Kent,Kent County,10", "Cecil,Cecil County,20", "Talbot,Talbot County,5", "Baltimore,Baltimore County,30"]
    content = "\n".join(["NAME,NAMELSAD,POP", *rows, "Baltimore,Baltimore city,40"])
    assert people_of(write, content, [("Kent",), ("Cecil",), ("Talbot",), ("Baltimore City",)])["Baltimore City"] == 40


def test_m_is_mujer_beside_h():
    assert sexes_of(["H", "M", "U"]) == {"H": "male", "M": "female"}
    assert sexes_of(["F", "M", "H"]) == {"F": "female", "M": "male"}
