"""The sales of three products, as shops, ERP systems and statistical offices export them."""

SALES = {"Fan": [4, 19, 47, 33], "Mop": [70, 52, 26, 11], "Pan": [8, 15, 61, 95]}
MONTHS = ["2022-11", "2022-12", "2023-01", "2023-02"]
DAYS = ["2023-05-01", "2023-05-08", "2023-05-15", "2023-05-22"]
WEEKS = ["2021-12-20", "2021-12-27", "2022-01-03", "2022-01-10"]
QUARTERS = ["2022Q3", "2022Q4", "2023Q1", "2023Q2"]
YEARS = ["2019", "2020", "2021", "2022"]
FAN, MOP, PAN = (";".join(map(str, values)) for values in SALES.values())
HEAD = ";".join(MONTHS)


def expected(times, names=SALES):
    pairs = zip(names, SALES.values(), strict=True)
    return {name: dict(zip(times, values, strict=True)) for name, values in pairs}


def long(header, times, line="{id};{time};{y}"):
    rows = [
        line.format(id=name, time=time, y=y, code=510 + 7 * i, kind="AAB"[i], money=y * 2.75)
        for i, (name, values) in enumerate(SALES.items())
        for time, y in zip(times, values, strict=True)
    ]
    return "\n".join([header, *rows, ""])


def wide(times, first="Goods"):
    rows = [[first, *times], *([name, *values] for name, values in SALES.items())]
    return "".join(";".join(map(str, row)) + "\n" for row in rows)
