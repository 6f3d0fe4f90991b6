"""East Java's counts, saved in each of the ordinary ways, read the same."""

import gzip
import io
import json

import pandas as pd
import pytest

from fitting._data.reader import read_counts
from fitting._errors import InputError

JULY = {"confirmed": 135_393, "recovered": 81_467, "deaths": 7_913}
FLOWS = [f"new_{series}" for series in JULY]
MONTHS = {5: "Mei", 6: "Juni", 7: "Juli", 8: "Agustus", 9: "September", 10: "Oktober"}


def csv(frame, **settings):
    return frame.to_csv(index=False, lineterminator="\n", **settings)


def dated(frame, write):
    return frame.assign(date=[write(day) for day in frame["date"]])


def headed(frame, headers):
    return frame.set_axis(headers.split(","), axis=1)


def grouped(frame, mark):
    return frame.set_index("date").map(lambda count: f"{count:,}".replace(",", mark)).reset_index()


def totals(frame):
    return frame.assign(**frame[FLOWS].cumsum())


def binary(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def xls(frame):
    import xlwt

    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for row, cells in enumerate([list(frame), *dated(frame, lambda day: f"{day:%d/%m/%Y}").to_numpy().tolist()]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    return binary(book.save)


def two_header_rows(frame):
    both = pd.concat([frame[["date", *FLOWS]], frame[FLOWS].cumsum()], axis=1)
    top = (
        "Laporan Dinkes;;;;;;\nPer tanggal;31/10/2021\n\nTanggal;Harian;;;Kumulatif;;\n;"
        + ";Positif;Sembuh;Meninggal"[1:]
    )
    return f"{top};Positif;Sembuh;Meninggal\n(1);(2);(3);(4);(5);(6);(7)\n" + csv(both, sep=";", header=False)


def swapped_by_a_spreadsheet(frame):
    return dated(frame, lambda day: day.replace(day=day.month, month=day.day) if day.day <= 12 else f"{day:%d/%m/%Y}")


def regions_over_series(frame):
    both = pd.concat([frame[["date", *FLOWS]], frame[FLOWS] // 2], axis=1)
    return "Tanggal,Jawa Timur,,,Bali,,\n" + ",Positif,Sembuh,Meninggal" * 2 + "\n" + csv(both, header=False)


def two_regions(frame):
    return pd.concat([frame.assign(Provinsi="Jawa Timur"), frame.assign(Provinsi="Bali", new_confirmed=7)])


def merged(frame, column):
    return frame.assign(**{column: frame[column].astype(str).mask(frame[column].duplicated(), "")})


FORMS = {
    "tabs in UTF-16": lambda f: csv(f, sep="\t").encode("utf-16"),
    "UTF-16 without a mark": lambda f: csv(f).encode("utf-16-be"),
    "a Windows code page": lambda f: csv(f.assign(note="é – ü"), sep=";").replace("\n", "\r\n").encode("cp1252"),
    "a declared delimiter": lambda f: "\ufeffsep=|\n" + csv(f, sep="|"),
    "aligned with spaces": lambda f: f.to_string(index=False),
    "gzip": lambda f: gzip.compress(csv(f).encode()),
    "xlsx": lambda f: binary(lambda to: f.to_excel(to, startrow=3, startcol=2, index=False)),
    "ods": lambda f: binary(lambda to: f.to_excel(to, engine="odf", index=False)),
    "xls": xls,
    "Parquet": lambda f: binary(f.to_parquet),
    "JSON records": lambda f: dated(f, lambda day: day.value // 10**6).to_json(orient="records"),
    "JSON lines": lambda f: dated(f, str).to_json(orient="records", lines=True),
    "JSON columns": lambda f: dated(f, str).to_json(),
    "wrapped JSON": lambda f: json.dumps({"ok": 1, "update": {"harian": dated(f, str).to_dict("records")}}),
    "Indonesian headers": lambda f: csv(headed(f, "TANGGAL,Kasus Baru,Sembuh,Meninggal Dunia,Kasus Aktif")),
    "Italian headers": lambda f: csv(headed(totals(f), "data,totale_casi,dimessi_guariti,deceduti,totale_positivi")),
    "joined-up headers": lambda f: csv(headed(f, "Date,NewCases,newrecovered,dailyDeaths,ActiveCases")),
    "bare headers over totals": lambda f: csv(headed(totals(f), "date,confirmed,recovered,deaths,active")),
    "look-alike columns": lambda f: csv(f.assign(new_cases_per_million=1.5, deaths_smoothed=2, kasus_impor=1)),
    "day first": lambda f: csv(f, date_format="%d/%m/%y"),
    "month first": lambda f: csv(f, date_format="%m-%d-%Y"),
    "year first in two digits": lambda f: csv(f, date_format="%y/%m/%d"),
    "dots and a clock": lambda f: csv(f, date_format="%d.%m.%Y 16.00 WIB"),
    "a twelve-hour clock": lambda f: csv(f, date_format="%m/%d/%Y 4:00:00 PM"),
    "time stamps": lambda f: csv(f, date_format="%Y-%m-%dT00:00:00.000+07:00"),
    "eight digits": lambda f: csv(f, date_format="%Y%m%d"),
    "English months": lambda f: csv(f, date_format="%A, %B %d, %Y"),
    "Indonesian months": lambda f: csv(dated(f, lambda day: f"Jum'at, {day.day} {MONTHS[day.month]} 2021")),
    "serial dates": lambda f: csv(dated(f, lambda day: 44317 + (day - pd.Timestamp("2021-05-01")).days)),
    "a date in three columns": lambda f: csv(
        dated(f, lambda day: day.day).assign(bulan=f["date"].dt.month, tahun=2021)
    ),
    "month names in a column": lambda f: csv(
        dated(f, lambda day: day.day).assign(bulan=f["date"].dt.month.map(MONTHS), tahun=2021)
    ),
    "swapped days and months": lambda f: binary(lambda to: swapped_by_a_spreadsheet(f).to_excel(to, index=False)),
    "thousands dots": lambda f: csv(grouped(f, ".")),
    "thousands commas": lambda f: csv(grouped(f, ",")),
    "thousands spaces": lambda f: csv(grouped(f, "\u202f")),
    "decimal commas": lambda f: csv(f.astype(dict.fromkeys(FLOWS, float)), sep=";", decimal=","),
    "newest first": lambda f: csv(totals(f)[::-1].rename(columns=lambda name: name.replace("new", "total"))),
    "shuffled": lambda f: csv(f.sample(frac=1, random_state=1), date_format="%d/%m/%Y"),
    "titles and footers": lambda f: (
        "Data, Jatim\n\n" + csv(f).replace("\n2021-07", "\n\n2021-07") + "Total,9,9,9,\nSumber: a, b, c, d, e, f\n"
    ),
    "monthly subtotals": lambda f: csv(f).replace("\n2021-07-01", "\nJumlah Juni,9,9,9,9\n2021-07-01"),
    "two header rows": two_header_rows,
    "a row of units": lambda f: csv(f).replace("\n", "\n,orang,orang,orang,orang\n", 1),
    "rows repeated": lambda f: csv(pd.concat([f, f[60:70]])),
    "delimiters at line ends": lambda f: csv(f).replace("\n", ",\n").replace(",\n", "\n", 1),
    "a column per date": lambda f: (
        dated(f, lambda day: f"{day:%d/%m/%Y}").set_index("date").T.to_csv(index_label="date")
    ),
    "a row per series": lambda f: csv(f.melt("date", var_name="type", value_name="cases")),
    "long by region": lambda f: csv(two_regions(f)),
    "regions under an unknown header": lambda f: csv(two_regions(f).rename(columns={"Provinsi": "satuan"})),
    "merged region cells": lambda f: csv(merged(two_regions(f), "Provinsi")),
    "merged date cells": lambda f: csv(merged(two_regions(f).sort_values(["date", "Provinsi"]), "date")),
    "regions over series": regions_over_series,
}


def check(counts, east_java):
    frame = counts.to_frame().set_index("date")
    assert frame.loc["2021-07", list(JULY)].sum().to_dict() == JULY
    assert frame.loc["2021-05-02":, list(JULY)].to_numpy().tolist() == east_java[FLOWS][1:].to_numpy().tolist()
    assert set(counts.table["days"]) == {1}


@pytest.mark.parametrize("form", FORMS)
def test_each_saved_form_gives_the_same_counts(form, east_java, read):
    check(read(FORMS[form](east_java), region="jawa timur"), east_java)


def test_a_dataframe_may_have_its_dates_in_the_index(east_java):
    check(read_counts(east_java.set_index("date").rename_axis(None)), east_java)


def test_dates_without_a_year_need_one(east_java, read):
    text = csv(dated(east_java, lambda day: f"{day.day} {MONTHS[day.month]}"))
    with pytest.raises(InputError, match="--year"):
        read(text)
    check(read(text, year=2021), east_java)


def test_swapped_dates_that_were_then_sorted_are_refused(east_java, read):
    frame = dated(totals(east_java), lambda day: day.replace(day=day.month, month=day.day) if day.day <= 12 else day)
    with pytest.raises(InputError, match="mix day first and month first"):
        read(csv(headed(frame.sort_values("date"), "date,total cases,total recovered,total deaths,active")))


def test_the_sheet_with_dates_is_found_and_a_choice_of_two_is_asked_for(east_java, read):
    def workbook(**sheets):
        buffer = io.BytesIO()
        with pd.ExcelWriter(buffer) as writer:
            for name, frame in sheets.items():
                frame.to_excel(writer, sheet_name=name, index=False)
        return buffer.getvalue()

    check(read(workbook(Info=pd.DataFrame({"about": ["counts"]}), Data=east_java)), east_java)
    two = workbook(Bali=east_java[:20], Jatim=east_java)
    with pytest.raises(InputError, match=r"'Bali', 'Jatim'.*--sheet"):
        read(two)
    for choice in ({"sheet": "jatim"}, {"sheet": 2}, {"region": "Jawa Timur"}):
        check(read(two, **choice), east_java)


def test_the_bundled_series_agrees_with_the_totals_of_the_thesis(east_java):
    from fitting._data.bundled import bundled_folder

    counts = read_counts("east-java")
    thesis = pd.read_csv(bundled_folder() / "east-java-2021-07-totals.csv", index_col="quantity")["total"]
    july = counts.to_frame().set_index("date").loc[str(counts.window[0]) : str(counts.window[1])]
    assert july[list(JULY)].sum().tolist() == pytest.approx(thesis[list(JULY)].tolist(), rel=0.005)
    assert counts.populations == {"Jawa Timur": 40_994_615}


def test_the_boarding_school_is_a_state(values):
    counts = read_counts("boarding-school")
    assert values(counts, "in_bed")[:6] == [3, 8, 26, 76, 225, 298]
    assert list(counts.populations.values()) == [763]
