"""Units of measurement: finding one in a heading, and the factor between two.

The laboratory factors, and their sources, are listed in ``docs/dictionary.md``.
"""

import re
import unicodedata

# Molar units for each analyte: 1 of the first unit is `factor` of the second. The first name that
# matches counts, so urea nitrogen comes before urea.
LABS = {
    r"t?bili(rubin[ae]?)?|tbil": ("mg/dL", 17.1, "µmol/L"),
    r"s?creat(inin[ae]?)?|crea|kreatinin|scr": ("mg/dL", 88.4, "µmol/L"),
    r"alb(umin[ae]?)?": ("g/dL", 10.0, "g/L"),
    r"ha?emoglobin[ae]?|hg?b|hemo": ("g/dL", 0.6206, "mmol/L"),
    r"glu(c|[ck]ose)?": ("mg/dL", 0.05551, "mmol/L"),
    r"(tot|t)?chol(esterol)?|[hl]dlc?": ("mg/dL", 0.02586, "mmol/L"),
    r"bun|urea n(itrogen)?": ("mg/dL", 0.357, "mmol/L"),
    r"urea": ("mg/dL", 0.1665, "mmol/L"),
    r"calcium|ca": ("mg/dL", 0.2495, "mmol/L"),
}
_PREFIXES = {"": 1.0, "d": 1e-1, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12}
_CONCENTRATION = re.compile(r"([munp]?)(g|mol)/([dm]?)l")
_SYNONYMS = {
    r"^(micro|mc)(?=g|mol)": "u", r"^gm(?=/)": "g", r"^iu(?=/)": "u", r"100ml$": "dl",
    r"^mg%$": "mg/dl", r"^(y|yrs?|year)$": "years", r"^(secs?|seconds?)$": "s",
    r"^(d|day)$": "days", r"^(mos?|month)$": "months", r"^(wks?|week)$": "weeks",
    r"^(lbs|pounds?)$": "lb",
}  # fmt: skip
_AMOUNT = r"[kmunpf]?(g|mol|eq|i?u|l|kat|osm)|cells|copies|beats|(x?10[\^*e]?\d+)"
_UNIT = re.compile(
    rf"({_AMOUNT})?(/([dmuk]?[lg]|mm?3|m\^?2|m?mol|min|h|24h|d|day|1\.73m\^?2))+"
    r"|years|months|weeks|days|hours|min(utes)?|m?s|[kmu]?g|lb|[cm]?m[23]?|[mf]l|pg|gy|%"
    r"|mmhg|kpa|bpm|°[cf]"
)
LONGEST = 200
_HEADINGS = [
    re.compile(form, re.IGNORECASE)
    for form in (
        r"(.+?)[ _]*[(\[](?:in )?([^()\[\]]+)[)\]]",
        r"(.+?)(?:, ?| in |_in_)(.+)",
        r"(age)[ _.]+(years|yrs|months|days)",
        r"(.+?)[ _.]+(\S+/\S+|kg|lbs?|cm|mm ?hg)",
        r"(.+?)[ _.]+((?:[mµμunp]|mc)?(?:g|mol))[ _.]?(?:per[ _.])?([dm]?l)",
    )
]


def plain_unit(unit: str) -> str:
    """What all spellings of one unit share: "umol/l" for µmol/L and micromol/l."""
    plain = re.sub(r"\s", "", unicodedata.normalize("NFKC", unit)).replace("μ", "u")
    plain = re.sub(r"^([mun])M$", r"\1mol/l", plain).casefold()
    for pattern, usual in _SYNONYMS.items():
        plain = re.sub(pattern, usual, plain.replace("×", "x"))
    return plain


def is_unit(text: str) -> bool:
    """Whether it is a unit that is known here."""
    return len(text) < 30 and bool(_UNIT.fullmatch(plain_unit(text)))


def split_heading(heading: str) -> tuple[str, str]:
    """The label and the unit, which is empty if the heading names none.

    >>> split_heading("Bilirubin (mg/dL)"), split_heading("creat_umol_l")
    (('Bilirubin', 'mg/dL'), ('creat', 'umol/l'))
    """
    # A unit in brackets may stand anywhere, as in "Bilirubin (mg/dL) at baseline".
    last = re.sub(r"( ?[(\[][^()\[\]]+[)\]])([ ,][^()\[\]]+)$", r"\2\1", heading[:LONGEST])
    for form in _HEADINGS if len(heading) <= LONGEST else ():
        if found := form.fullmatch(last):
            label, *parts = found.groups()
            # A lone letter in brackets is as likely to stand for "male" or "yes".
            if is_unit(unit := "/".join(parts).strip()) and (len(unit) > 1 or unit in "%sg"):
                return label.strip(), unit
    return heading, ""


def factor(unit: str, other: str, name: str = "") -> float | None:
    """How many ``other`` make one ``unit`` of the analyte ``name``; None if that is unknown."""
    if plain_unit(unit) == plain_unit(other):
        return 1.0
    if metric := _metric(unit, other):
        return metric
    if pair := _lab(name):
        mass, molar_factor, molar = pair
        if (first := _metric(unit, mass)) and (last := _metric(molar, other)):
            return first * molar_factor * last
        if (first := _metric(unit, molar)) and (last := _metric(mass, other)):
            return first / molar_factor * last
    return None


def usual_units(unit: str, name: str) -> dict[str, float]:
    """The other units in which laboratories report this analyte, each with its :func:`factor`."""
    pair = _lab(name)
    usual = [pair[0], *(["g/L"] if pair[0] == "g/dL" else []), pair[2]] if pair else []
    found = {other: factor(unit, other, name) for other in usual}
    return {other: each for other, each in found.items() if each and each != 1}


def analyte(heading: str) -> str:
    """What all usual names of one common laboratory test share; empty for any other heading.

    >>> analyte("Total bilirubin (µmol/L)") == analyte("bili"), analyte("Direct bilirubin")
    (True, '')
    """
    name = re.sub(r"^((total|serum|plasma|blood) )+", "", _words(split_heading(heading)[0]))
    # HDL and LDL share cholesterol's factor, but are other tests.
    return next((lab for lab in LABS if re.fullmatch(lab, name) and "dl" not in name), "")


def _words(name: str) -> str:
    return " ".join(re.findall(r"[a-z\d]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()))


def _metric(unit: str, other: str) -> float | None:
    one, two = (_CONCENTRATION.fullmatch(plain_unit(each)) for each in (unit, other))
    if not (one and two and one[2] == two[2]):
        return None
    first, second = (_PREFIXES[each[1]] / _PREFIXES[each[3]] for each in (one, two))
    return float(f"{first / second:.0e}")


def _lab(name: str) -> tuple[str, float, str] | None:
    words = re.sub(r"\d+", " ", _words(name))
    return next((pair for lab, pair in LABS.items() if re.search(rf"\b({lab})\b", words)), None)
