"""Three invented patients in each layout, as CSV files to fill in."""

TEMPLATES = {
    "intervals": {
        "intervals.csv": """id,start,stop,event,age,albumin
1,0,180,0,61,3.9
1,180,412,1,61,3.1
2,0,365,0,54,4.2
2,365,900,0,54,4.0
3,0,95,1,72,2.8
"""
    },
    "visits": {
        "visits.csv": """id,visit_time,exit_time,status,age,albumin
1,0,412,dead,61,3.9
1,180,412,dead,61,3.1
2,0,900,alive,54,4.2
2,365,900,alive,54,4.0
3,0,95,dead,72,2.8
"""
    },
    "events": {
        "events.csv": """id,event_type,time,status,age
1,recurrence,180,1,61
1,death,412,1,61
2,recurrence,900,0,54
2,death,900,0,54
3,recurrence,95,0,72
3,death,95,1,72
"""
    },
    "patients": {
        "patients.csv": """id,entry_date,recurrence_date,exit_date,status,age
1,2020-01-01,2020-06-29,2021-02-16,dead,61
2,2020-03-01,,2022-08-18,alive,54
3,2020-05-01,,2020-08-04,dead,72
"""
    },
    "labs": {
        "patient-table.csv": """id,exit_time,status,age
1,412,dead,61
2,900,alive,54
3,95,dead,72
""",
        "lab-table.csv": """id,day,test,value
1,-7,albumin,3.9
1,180,albumin,3.1
2,0,albumin,4.2
2,365,albumin,4.0
3,0,albumin,2.8
""",
    },
}
