"""What columns are usually called. Within a part, earlier groups are better evidence."""

import re

from haps_core.reading.mapping import DAYS_IN

USUAL = {
    "id": (
        "id patientid patid ptid pid subjectid subjid usubjid participantid personid recordid",
        "patient subject participant mrn patientno patientnumber studyid caseid",
    ),
    "start": ("start tstart starttime startday startdate t0 time1 from begin",),
    "stop": ("stop tstop stoptime stopday stopdate t1 time2 to end endtime endday enddate",),
    "visit_time": (
        "visittime visitdate visitday visitdays visitmonth visityear obstime labdate labtime "
        "labday sampledate testdate",
        "day days date month months year years week weeks time",
        "start tstart",
    ),
    "exit_time": (
        "exitdate fudate lastcontact lastseen lastfollowup followupdate enddate",
        "futime exittime exit exitday followup followuptime followupdays followupmonths "
        "followupyears fudays fumonths fuyears survtime survivaltime survival survivaldays "
        "survivalmonths survivalyears ostime osdays osmonths osyears eventtime timetoevent",
        "time duration aval days months years weeks stop t date",
    ),
    "status": (
        "status event death dead died deceased fustat vitalstatus osstatus osevent outcome "
        "censored censor cnsr cens alive",
    ),
    "origin": (
        "origin entry entrydate enrolled enrolment enrollment enrolmentdate enrollmentdate "
        "acceptdt randomised randomized randomisationdate randomizationdate randdt indexdate "
        "baselinedate inclusiondate startdate",
        "diagnosed diagnosisdate dateofdiagnosis dxdate admissiondate",
    ),
    "event_type": ("etype eventtype endpoint paramcd", "type"),
    "lab_name": ("test labtest testname lab labname analyte parameter variable measure name",),
    "lab_value": ("value result labvalue aval",),
}


def tokens(name: str) -> list[str]:
    """The words of a name such as "fu.date" or "SurvivalMonths"."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def unit_in(name: str) -> str | None:
    """The time unit that a column's name gives, such as days in "followup_days"."""
    return next((unit for unit in DAYS_IN if {unit, unit[:-1]} & set(tokens(name))), None)
