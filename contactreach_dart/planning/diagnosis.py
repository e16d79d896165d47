from ..errors import Diagnosis

USUAL_MARGIN = 0.1


def out_of_time(*a):
    return Diagnosis("gave_up", "", "", None, "", "time")


def explain_start(*a):
    return Diagnosis("gave_up", "", "", None, "", "start")


def explain_goal(*a):
    return Diagnosis("gave_up", "", "", None, "", "goal")


def explain_search(*a):
    return Diagnosis("gave_up", "", "", None, "", "search")


def explain_duration(*a):
    return Diagnosis("gave_up", "", "", None, "", "duration")
