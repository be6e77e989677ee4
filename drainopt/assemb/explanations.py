"""ASSEMB's questions in today's words: a short label for each, and the explanation that `?` prints."""

from typing import NamedTuple

from .question import QuestionKey, Topic


class Explanation(NamedTuple):
    """What a question asks for, what that means, and an answer that might be given."""

    label: str
    meaning: str
    example: str


_VELOCITY_IS_NOT_PUNCHED = "As in 1981, it is asked for but never punched, so it has no effect on the design."

_LIMITS = (
    Explanation(
        "the least gradient",
        "No pipe is laid flatter than this. Give it as a fall over a length, and not as a percentage. "
        "The deck holds it to three decimals.",
        "0.005 for 1 in 200",
    ),
    Explanation(
        "the least velocity", f"This is the least velocity in a full pipe. {_VELOCITY_IS_NOT_PUNCHED}", "0.75"
    ),
    Explanation(
        "the greatest velocity",
        f"This is the greatest velocity in a full pipe. {_VELOCITY_IS_NOT_PUNCHED}",
        "4",
    ),
    Explanation(
        "the least cover",
        "Cover is the depth from the ground to the soffit, which is the top of the inside of the pipe.",
        "1.2",
    ),
    Explanation(
        "the greatest cover",
        "Cover is the depth from the ground to the soffit. MOD and DPO test this limit only under humps in "
        "the ground between manholes, and a breach anywhere else is reported as a warning.",
        "5",
    ),
    Explanation(
        "the time of entry",
        "This is the time that rain takes to run over the ground and into the drain. A longer time gives "
        "a lower intensity of rain, and so smaller flows.",
        "4",
    ),
    Explanation(
        "the roughness",
        "This is the height k of the pipe's roughness in the Colebrook-White formula. It is not Manning's n.",
        "0.6",
    ),
    Explanation(
        "the least manhole spacing",
        "No pipe on a branch with free manholes is shorter than this, unless the branch itself is.",
        "25",
    ),
    Explanation(
        "the greatest manhole spacing",
        "No pipe on a branch with free manholes is longer than this. A branch of one pipe has no limit.",
        "100",
    ),
    Explanation(
        "the number of pipe sizes",
        "Zero takes the library of seven sizes, from 150 to 600 mm in steps of 75 mm. Any other number is "
        "followed by a question for each size. As in 1981, your first size is priced as 150 mm, your "
        "second as 225 mm, and so on up to the seventh.",
        "4, to go on to give four sizes",
    ),
)

_GRID = (
    Explanation(
        "the depth of the zone",
        "At each possible manhole, the search tries soffits from the highest that is allowed down to this "
        "much lower. The thesis advises 1.5 m for long branches (§7.15).",
        "1.5",
    ),
    Explanation(
        "the number of levels",
        "The search tries this many soffits, evenly spaced from the top of the zone to its bottom. The "
        "thesis advises that they be 0.1 to 0.15 m apart (§7.14.3).",
        "11, which puts them 0.15 m apart in a zone of 1.5 m",
    ),
    Explanation(
        "the number of sizes to try",
        "The search tries this many sizes at each possible manhole. MOD counts down from the size that the "
        "least gradient would need, and three are usually enough. DPO counts up from the smallest size, so "
        "give it as many as there are sizes.",
        "7, which suits both programs with the library sizes",
    ),
    Explanation(
        "the diagnostics level",
        "This sets how much MOD and DPO print in their listing. Level 0 is the ordinary listing, 1 adds the "
        "contents of the arrays, and 2 makes DPO print every step of its search.",
        "1",
    ),
    Explanation(
        "the step between possible manholes",
        "The search may put a manhole at every such step along a branch. Choose a step that divides the "
        "least and the greatest spacing exactly.",
        "30",
    ),
    Explanation(
        "the number of branches",
        "A branch is a length of drain between two manholes whose places are fixed, such as junctions. "
        "Number the branches so that each comes after all those that drain into it.",
        "3, for two branches that join a third",
    ),
)

_PIPE_SIZE = Explanation(
    "pipe size {item}",
    "Give the inside diameters one at a time, from the smallest up.",
    "225 after 150, or 450 after 375",
)
_BRANCH = Explanation(
    "the type, length and drained width",
    "Give three numbers on one line. Type 0 lets the search add manholes along the branch, and type 1 makes "
    "it a single pipe. The drained width is the impermeable area that drains to each metre of the branch.",
    "0 400 15, for 400 m with free manholes that drains a road 15 m wide",
)
_GROUND_LEVEL = Explanation(
    "the level of ground point {item}",
    "Give the ground from the upstream end down, as a level and then its distance. The ground is taken to be "
    "straight between these points. The list ends with the point at the branch's full length.",
    "31.25",
)
_GROUND_DISTANCE = Explanation(
    "the distance of ground point {item}",
    "This is how far the ground level that you have just given is from the branch's upstream end. The first "
    "distance is 0, each is greater than the one before, and the branch's length ends the list.",
    "0 for the first point, and 400 for the last point of a branch of 400 m",
)
_OBSTRUCTION_LEVEL = Explanation(
    "the level of obstruction {item}",
    "If the drain must pass under something, give the highest level that its soffit may have there. The "
    "distance is asked for next. The answer -999 ends the list. Here 0 is a level, and not the default.",
    "28.3",
)
_OBSTRUCTION_DISTANCE = Explanation(
    "the distance of obstruction {item}",
    "This is how far the obstruction is from the branch's upstream end. As in 1981, one that is exactly at a "
    "possible manhole is ignored, and so is any but the first between two possible manholes.",
    "215",
)
_UPSTREAM = Explanation(
    "upstream branch {item}",
    "Give the number of an earlier branch that drains into this one's upstream end. The question is repeated "
    "until you answer 0.",
    "1",
)


def explanation(key: QuestionKey) -> Explanation:
    """The explanation of a question."""
    match key.topic:
        case Topic.LIMITS:
            found = _LIMITS[key.item - 1]
        case Topic.PIPE_SIZES:
            found = _PIPE_SIZE
        case Topic.GRID:
            found = _GRID[key.item - 1]
        case Topic.BRANCH:
            found = _BRANCH
        case Topic.GROUND:
            found = _GROUND_DISTANCE if key.is_distance else _GROUND_LEVEL
        case Topic.OBSTRUCTIONS:
            found = _OBSTRUCTION_DISTANCE if key.is_distance else _OBSTRUCTION_LEVEL
        case Topic.UPSTREAM:
            found = _UPSTREAM
    return found._replace(label=found.label.format(item=key.item))


def label(key: QuestionKey) -> str:
    """What a question asks for, in words that fit into a sentence.

    >>> label(QuestionKey(2, Topic.GROUND, item=3, part=1))
    'the distance of ground point 3 on branch 2'
    """
    what = explanation(key).label
    if not key.branch:
        return what
    return f"{what} {'of' if key.topic == Topic.BRANCH else 'on'} branch {key.branch}"
