import math
import re

import numpy as np
import pytest
from fault_trees import open_psa, solve
from scipy import linalg, stats

from ppl_maint import InputError

TIME = "<system-mission-time/>"
PLAIN = open_psa({"top": ("or", "a", "b")}, {"a": 0.1, "b": 0.2})


def call(tag, *arguments):
    inside = "".join(each if isinstance(each, str) else f'<float value="{each}"/>' for each in arguments)
    return f"<{tag}>{inside}</{tag}>"


def one_event(expression, more=""):
    return open_psa({"top": "a"}, {"a": expression}, more)


def parameter(name, expression):
    return f'<define-parameter name="{name}">{expression}</define-parameter>'


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        (call("exponential", 1e-3, TIME), stats.expon(scale=1000).cdf(500)),
        (call("exponential", 1e-18, TIME), 5e-16),
        (call("Weibull", 900, 2.5, 100, TIME), stats.weibull_min(2.5, 100, 900).cdf(500)),
        (call("Weibull", 900, 2.5, 600, TIME), 0),
        (
            call("GLM", 0.1, 1e-3, 4e-3, TIME),
            ([0.9, 0.1] @ linalg.expm(500 * np.array([[-1e-3, 1e-3], [4e-3, -4e-3]])))[1],
        ),
        (call("GLM", 0.1, 0, 0, TIME), 0.1),
        (call("sub", 1, call("exp", call("mul", call("neg", 1e-3), TIME))), 1 - math.exp(-0.5)),
        (call("div", call("add", 1, '<int value="2"/>', '<bool value="true"/>'), 5, 2), 0.4),
        (call("mean", call("min", 0.3, 0.2), call("max", 0.1, call("pow", 0.5, 2))), 0.225),
        (
            call("div", call("sqrt", call("abs", -4)), "<pi/>", call("log10", 100), call("log", 9)),
            1 / math.pi / math.log(9),
        ),
    ],
)
def test_expressions_match_scipy(tmp_path, expression, expected):
    result = solve(tmp_path, one_event(expression), mission_time=500)
    assert (result.probability, result.interval) == (pytest.approx(expected, rel=1e-12, abs=0), None)


SPREAD = math.log(3) / stats.norm.ppf(0.95)


@pytest.mark.parametrize(
    ("expression", "law"),
    [
        (call("uniform-deviate", 0.1, 0.3), stats.uniform(0.1, 0.2)),
        (call("normal-deviate", 0.3, 0.02), stats.norm(0.3, 0.02)),
        (
            call("lognormal-deviate", 1e-3, 3, 0.95),
            stats.lognorm(SPREAD, scale=1e-3 * math.exp(-(SPREAD**2) / 2)),
        ),
        (call("gamma-deviate", 2, 0.01), stats.gamma(2, scale=0.01)),
        (call("beta-deviate", 2, 30), stats.beta(2, 30)),
    ],
)
def test_deviates_match_scipy(tmp_path, expression, law):
    result = solve(tmp_path, one_event(expression), draws=2000)
    assert result.probability == pytest.approx(law.mean(), abs=3 * law.std() / math.sqrt(2000))
    assert law.cdf(result.interval) == pytest.approx([0.05, 0.95], abs=2 / 2000)  # one draw to a slice


def test_events_that_share_a_parameter_share_its_draws(tmp_path):
    uniform, shared = call("uniform-deviate", 0, 1), '<parameter name="p"/>'
    events = {"a": shared, "b": shared, "c": uniform, "d": uniform, "e": 0.3}
    gates = {"top": ("or", "same", "apart", "e"), "same": ("and", "a", "b"), "apart": ("and", "c", "d")}
    text = open_psa(gates, events, parameter("p", uniform))
    result = solve(tmp_path, text, draws=4000, cut_sets=1)
    gates, error = result.gates().set_index("gate")["probability"], 4 * 0.3 / math.sqrt(4000)
    assert (gates["same"], gates["apart"]) == pytest.approx((1 / 3, 1 / 4), abs=error)
    assert list(result.cut_sets()["events"]) == [("a", "b")]  # by the product of the means it would be e
    assert solve(tmp_path, text, draws=4000).probability == result.probability
    assert solve(tmp_path, text, draws=4000, seed=1).probability != result.probability


def test_house_events_constants_labels_and_attributes(tmp_path):
    more = """<define-house-event name="on"><constant value="true"/></define-house-event>
    <define-house-event name="off"><label>Spare &amp;
       bypass</label><attributes><attribute name="room" value="4"/></attributes></define-house-event>"""
    text = open_psa(
        {"top": ("or", ("and", "on", "a", "yes"), ("and", "off", "b"))}, {"a": 0.1, "b": 0.2}, more
    )
    result = solve(tmp_path, text.replace('<event name="yes"/>', '<constant value="true"/>'))
    assert (result.probability, result.cut_set_count) == (0.1, 1)
    assert result.gates().set_index("gate").at["off", "label"] == "Spare & bypass"
    assert all(
        word in " ".join(result.notes) for word in ("true: 'on'", "false: 'off'", "'room'", "depend on 'b'")
    )


def test_private_names_belong_to_their_container(tmp_path):
    def train(name, chance):
        return (
            f'<define-component name="{name}" role="private"><define-gate name="down"><event name="pump"/>'
            f'</define-gate><define-basic-event name="pump"><float value="{chance}"/></define-basic-event>'
            "</define-component>"
        )

    text = open_psa(
        {"top": ("and", "A.down", "t.B.down", "pump")}, {"pump": 0.5}, train("A", 0.1) + train("B", 0.2)
    )
    assert solve(tmp_path, text).cut_sets().iloc[0].tolist()[:3] == [
        ("pump", "t.A.pump", "t.B.pump"),
        3,
        pytest.approx(0.01),
    ]


def with_more(more):
    return open_psa({"top": ("or", "a", "b")}, {"a": 0.1, "b": 0.2}, more)


def gates_of(**gates):
    return open_psa(gates, {"a": 0.1, "b": 0.2})


REFUSED = {
    "line 5: <define-CCF-group> is not supported.*common cause": with_more(
        '<define-CCF-group name="c" model="MGL"/>'
    ),
    "line 5: <define-substitution> is not": with_more("<define-substitution/>"),
    "line 1: <define-event-tree> is not": PLAIN.replace(
        "<opsa-mef>", '<opsa-mef><define-event-tree name="e"/>'
    ),
    "line 5: <include> is not.*No other file": with_more('<include file="other.xml"/>'),
    "line 5: <xi:include> is not.*No other file": with_more('<xi:include href="other.xml"/>'),
    "line 3: <extern-function> is not": one_event('<extern-function name="f"/>'),
    "line 3: <periodic-test> is not": one_event(call("periodic-test", 1e-3, 100, 10, 500)),
    "line 5: <histogram> is not": with_more(parameter("unused", "<histogram/>")),
    "line 2: <priority-and> is not": gates_of(top=("priority-and", "a", "b")),
    "line 3: <weibull> is not.*Did you mean <Weibull>": one_event(call("weibull", 1, 1, 0, 1)),
    "line 2: the attribute 'negated' of <event>": PLAIN.replace(
        'event name="a"/', 'event name="a" negated="true"/'
    ),
    "line 3: the unit 'years' is not": one_event('<system-mission-time unit="years"/>'),
    "line 3: <define-basic-event> holds the text '0.1'": one_event("0.1"),
    "line 2: <atleast> needs the attribute min": gates_of(top=("atleast", "a", "b")),
    "line 2: the min of <atleast> must be from 1 to 2.*not 3": gates_of(top=("atleast", 3, "a", "b")),
    "line 2: the min of <atleast> must be from 1 to 2.*not 0": gates_of(top=("atleast", 0, "a", "b")),
    "line 2: the min of <atleast> must be a whole": gates_of(top=("atleast", 1, "a")).replace(
        'n="1"', 'n="1.5"'
    ),
    "line 2: the max of <cardinality>": gates_of(top=("cardinality", 2, 1, "a", "b")),
    "line 2: <not> must hold 1 element, not 2": gates_of(top=("not", "a", "b")),
    "line 2: <and> must hold at least 1": gates_of(top=("and",)),
    "line 3: the gates form a cycle: 'g' needs 'h' needs 'g'": gates_of(
        top="a", g=("or", ("not", "h")), h="g"
    ),
    "line 4: the parameters form a cycle": one_event(0.1, parameter("p", '<parameter name="p"/>')),
    "line 2: the event 'aa' is not defined. Did you mean 'a'": gates_of(top=("or", "aa", "b")),
    "line 3: the parameter 'p' is not defined": one_event('<parameter name="p"/>'),
    "line 2: 'a' is used as a gate": PLAIN.replace('<event name="a"', '<gate name="a"'),
    "line 4: 'a' is defined twice, here and in line 3": gates_of(top="a", a="b"),
    "2 top events: 'one', 'two'. Choose one with --top": gates_of(one="a", two="b"),
    "line 3: the basic event 'a' has no probability.*--posterior": one_event(""),
    "line 2: the basic event 'c' is not defined": PLAIN.replace('<event name="a"', '<basic-event name="c"'),
    "line 3: the probability of 'a' must be from 0 to 1, not 1.5": one_event(1.5),
    "line 3: the value of <float> must be a number.*'0,1'": one_event('<float value="0,1"/>'),
    "line 3: the value of <float> must be a number.*'nan'": one_event(math.nan),
    "line 3: <system-mission-time> has no value. Give --mission-time": one_event(
        call("exponential", 1, TIME)
    ),
    "line 3: <Weibull> needs a scale and a shape above 0": one_event(call("Weibull", 10, -1, 0, 5)),
    "line 3: <div> does not give a finite number": one_event(call("div", 1, 0)),
    "line 1: the file has no gate": "<opsa-mef/>",
    "line 1: an Open-PSA file starts with <opsa-mef>, not <html>": "<html/>",
    "line 1: this is not valid XML": "",
    r"line 4: this is not valid XML \(mismatched tag inside the <or> of line 4": "\n\n"
    + PLAIN.replace("</or>", ""),
    "line 1: the entity 'p' is not supported": '<!DOCTYPE opsa-mef [<!ENTITY p "0.1">]>'
    + one_event('<float value="&p;"/>'),
    "line 1: the entity 'f' is not supported": '<!DOCTYPE opsa-mef [<!ENTITY f SYSTEM "other.xml">]>' + PLAIN,
    "line 3: the entity 'z' is not": '<!DOCTYPE opsa-mef SYSTEM "mef.dtd">'
    + one_event('<float value="0.&z;1"/>'),
    "line 1: <!ATTLIST> is not": '<!DOCTYPE opsa-mef [<!ATTLIST atleast min CDATA "2">]>' + PLAIN,
    "line 5: this is not utf-8 text": with_more("<label>pompe à eau</label>").encode("cp1252"),
    "line 1: the encoding 'klingon' is not known": '<?xml version="1.0" encoding="klingon"?>' + PLAIN,
}


@pytest.mark.parametrize("message", REFUSED, ids=lambda message: re.sub(r"\W+", "-", message))
def test_what_cannot_be_used_is_refused_by_name_with_its_line(tmp_path, message):
    with pytest.raises(InputError, match=f"^tree.xml(, | has ){message}"):
        solve(tmp_path, REFUSED[message])


@pytest.mark.parametrize(
    ("start", "encoding"),
    [
        ("", "utf-8-sig"),
        ('<?xml version="1.0" encoding="UTF-8"?>', "utf-16"),
        ("", "utf-16-be"),
        ("", "utf-32"),
        ('<?xml version="1.0" encoding="UTF-16"?>', "utf-8"),
        ("\r\n<?xml version='1.0' encoding='Shift_JIS'?>", "shift_jis"),
        ('<!DOCTYPE opsa-mef SYSTEM "mef.dtd"><!-- R&D; -->', "utf-8"),
    ],
)
def test_encodings_and_preambles(tmp_path, start, encoding):
    text = start + open_psa({"top": "給水"}, {"給水": 0.1})
    assert list(solve(tmp_path, text.encode(encoding)).causes()["event"]) == ["給水"]


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (gates_of(top=("atleast", 2, "a", "a", "b")), {}, "listed twice under 'top'"),
        (one_event(call("normal-deviate", 0.1, 0.1)), {}, "Some draws of 'a' fell outside"),
        (PLAIN, {"mission_time": 5}, "--mission-time changes nothing"),
        (one_event(call("exponential", 1, TIME)), {"mission_time": 9}, "all but certain"),
        (one_event(0), {}, "probability is 0"),
        (gates_of(top=("and", "a", ("not", "a"))), {}, "rules the top event out"),
        (gates_of(top=("not", "a")), {}, "cut set is empty"),
        (one_event(call("beta-deviate", 1, 1)), {"draws": 5}, "Raise --draws"),
    ],
)
def test_warnings(tmp_path, text, options, words):
    (warning,) = solve(tmp_path, text, **options).warnings
    assert words in warning
