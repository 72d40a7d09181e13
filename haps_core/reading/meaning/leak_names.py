"""Names that hint at an outcome or a later event."""

import re

from haps_core.reading.files.words import plain_name, tokens

_OUTCOME_WORD = re.compile(
    r"(fu|os|pfs|dfs|rfs|surv|wait|death|event|exit|[a-z])?(time|stat|status|date)|deaths?|dead|died"
    r"|deceased|alive|surv(ival|ived)?|cens(or|ored)?|cnsr|outcome|events?|exit|fu|follow(up)?|os"
    r"|pfs|dfs|cause|relapsed?|recur(rence|red)?|progress(ion|ed)|reject(ion)?|transplant(ed)?"
)
# Words that make "status" or "time" an ordinary covariate.
_HARMLESS = re.compile(
    r"performance|ecog|smok\w*|marital|menopausal|nodal|er|pr|her|hiv|receptor|employment|mutation"
    r"|prothrombin|prior|previous|history|baseline|family"
)
_LEAVING = re.compile(r"lost|lt?fu|withdr\w+|drop(out|ped)?|transferred|emigrat\w+|moved")
# CDISC ADaM's variables for how treatment and follow-up ended, then SEER's.
_STANDARD = re.compile(
    r"evntdesc|cnsdtdsc|dth(fl|dt[cfm]?|a?dy|cau?s|cat|dom|cgr\d|\d+fl)|lstalvdt|ldd?th\w+"
    r"|dc(s|t)reasp?|dcdecod|dcreascd|eo[st](stt|dt|dy)|trtdur[dmy]?|trtedtm?|compl?\d*fl|disconfl"
    r"|cod(tosite\w*)?|codpub(km)?|ucod\w*|statrec|srvtimemon\w*|(vsrtsa|odthcla)ss?|vsrtsadx"
    r"|totalnumberof\w+tumorsforpatient"
)
# Lengths of time that are measured at entry or before it.
_MEASURED = re.compile(
    r"^(op|or|pt|pro|a?ptt?|lead|dx|diag|wake|bed|life|full|part|over)time"
    r"|isch|clot|bleed|thromb|coag|bypass|clamp|pump|surg|oper|sympt|onset|door|sleep|walk|react"
    r"|doubl|travel|screen|study|free|since|prior|prev|dur"
)


def names_outcome(name: str) -> bool:
    """Whether one of its words is that of an outcome or a later event."""
    words = tokens(name)
    return any(map(_OUTCOME_WORD.fullmatch, words)) and not any(map(_HARMLESS.fullmatch, words))


def names_leaving(name: str) -> bool:
    """Whether one of its words is a way to leave a study, as in "lost_to_fu"."""
    return any(map(_LEAVING.fullmatch, tokens(name)))


def standard_outcome(name: str) -> bool:
    """Whether ADaM or SEER gives this name to something that is recorded after entry."""
    return bool(_STANDARD.fullmatch(plain_name(name)))


def names_time(name: str) -> bool:
    """Whether it reads as the time of something, as "crtime" does and "clotting time" does not."""
    plain = plain_name(name)
    timed = plain.endswith(("time", "zeit", "tijd")) or plain.startswith(("time", "daysto"))
    return timed and not _MEASURED.search(plain) and not any(map(_HARMLESS.fullmatch, tokens(name)))
