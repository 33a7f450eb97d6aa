"""The public dose-response studies, found through the environment variable SKQ_REAL_DATA."""

import os
from pathlib import Path

import skq_xl as skq
from skq_xl.study import Study

# Name: file, response, quantitative and qualitative columns.
STUDIES = {
    "valproate": ("mdra_valproate_6labs", "Response", ["Concentration"], ["LabID", "ExperimentID"]),
    "s_alba": ("s_alba", "DryMatter", ["Dose"], ["Herbicide"]),
    "spinach": ("spinach", "SLOPE", ["DOSE"], ["HERBICIDE", "CURVE"]),
    "vinclozolin": ("vinclozolin", "effect", ["conc"], ["exper"]),
    "ryegrass": ("ryegrass", "rootl", ["conc"], []),
    "c_dubia": ("c_dubia_hormesis", "number", ["conc"], []),
    "das1 weight": ("proast_das1", "BW", ["Dose"], ["sex", "food"]),
    "das1 LDH": ("proast_das1", "LDH", ["Dose"], ["sex", "food"]),
    "nm400": ("nm400_mwcnt_comet", "value", ["concentration", "exptime"], ["celltype", "method", "studyprovider"]),
    "dichromate": ("ntp_dichromate_liver", "LiverWt", ["Dose"], ["Sex"]),
    "chloramine": ("ntp_chloramine_bodyweight", "weight", ["DOSE", "time"], ["TEST_GROUP"]),
    "tungstate": ("ntp_tungstate_bodyweight", "weight", ["dose"], ["sex"]),
    "bmds falling": ("bmds_cdataset_summary", "mean", ["dose"], []),
    "bmds hill": ("bmds_ui_hill_summary", "mean", ["dose"], []),
    "fma growth": ("fma_growth_dose_time", "growth", ["concentration", "time"], []),
}


def real_study(name: str) -> Study:
    file, response, quantitative, qualitative = STUDIES[name]
    summary = {"sd": "sd", "n": "n"} if response == "mean" else {}
    path = Path(os.environ["SKQ_REAL_DATA"]) / "real" / f"{file}.csv"
    return skq.read(path, response=response, quantitative=quantitative, qualitative=qualitative, **summary)
