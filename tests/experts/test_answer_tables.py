import io

import pandas as pd
import pytest

from ppl_maint.core.errors import InputError
from ppl_maint.experts.reading import read_answers

QUANTILES = "expert,question,min,max,q05,q50,q95,truth,unit\n"
RANGES = "expert,question,min,max,low,high,confidence,share,truth\n"


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "answers.csv").write_text(text, encoding="utf-8")
        return read_answers(tmp_path / "answers.csv")

    return read


@pytest.mark.parametrize(
    "headers",
    [
        "5%,50%,95%",
        "0.05,0.5,0.95",
        "P5,P50,P95",
        "5th percentile,Median,95th percentile",
        "q0.05,q0.5,q0.95",
        "q05 (h),q50 (h),q95 (h)",
    ],
)
def test_usual_headers(read, headers):
    question = read(f"Assessor,Variable,Minimum,Maximum,{headers}\nAnn,life,0,10,1,4,8\n").questions["life"]
    assert question.answers["Ann"].edges.tolist() == [0, 1, 4, 8, 10]
    assert question.answers["Ann"].levels == pytest.approx([0.1, 1, 0.55, 0.05])
    assert question.unit == ("hours" if "(h)" in headers else "")


@pytest.mark.parametrize("levels", [("0.95", "0.5"), ("95%", "50%"), ("95", "50"), ("95 %", "0.5")])
def test_confidence_in_any_form_and_order(read, levels):
    answers = read(RANGES + "Ann,life,0,10,1,8,{},,\nann,Life,,,3,6,{},,\n".format(*levels))
    assert answers.questions["life"].answers["Ann"].levels == pytest.approx([0.05, 0.5, 1, 0.5, 0.05])


@pytest.mark.parametrize("kind", ["xlsx", "parquet"])
def test_workbooks_and_parquet(tmp_path, kind):
    frame = pd.read_csv(io.StringIO(QUANTILES + "Ann,life,0,10,1,4,8,3,h\n"))
    (frame.to_excel if kind == "xlsx" else frame.to_parquet)(tmp_path / f"a.{kind}", index=False)
    question = read_answers(tmp_path / f"a.{kind}").questions["life"]
    assert (question.truth, question.answers["Ann"].edges.tolist()) == (3, [0, 1, 4, 8, 10])


def test_each_kind_of_truth(read):
    rows = [f"Ann,{name},0,10,1,8,0.9,," for name in "abc"]
    rows += ["Truth,a,,,,,,,3", "truth,b,,,0,2,,1,", "truth,b,,,4,5,,3,", "truth,c,,,2,4,1,,"]
    answers = read(RANGES + "\n".join(rows))
    number, histogram, vague = (answers.questions[name].truth for name in "abc")
    assert (number, histogram.histogram, vague.histogram, answers.experts) == (3, True, False, ("Ann",))
    assert histogram.curve.levels.tolist() == [0.125, 0, 0.75, 0]
    assert vague.curve.levels.tolist() == [0, 1, 0]


@pytest.mark.parametrize(("headers", "cells"), [("q05,q50,q95", "1,4,8"), ("low,high,confidence", "1,8,0.9")])
def test_a_question_about_a_mean_is_not_a_total(read, headers, cells):
    rows = f"a,Ann,{cells},3\nb,Ann,{cells},3\nMean life,Ann,{cells},\n"
    assert list(read(f"question,expert,{headers},truth\n{rows}").questions) == ["a", "b", "Mean life"]


def test_a_misspelt_question_is_pointed_out(read):
    (note,) = read(QUANTILES + "Ann,life,0,10,1,4,8,,\nBo,lief,0,10,1,5,8,,\n").notes
    assert "Not every expert answered 'life', 'lief'" in note


def test_a_missing_domain_is_assumed_with_a_warning(read):
    answers = read("expert,question,q05,q50,q95\nAnn,a,1,4,21\nAnn,b,-5,0,5\n")
    assert [each.domain for each in answers.questions.values()] == [(0, 23), (-6, 6)]
    assert "The domain of 'a', 'b'" in answers.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("expert,question,q05,q95\nAnn,a,1,8", "has no q50 column"),
        ("expert,question,guess\nAnn,a,1", "has no columns of answers"),
        ("expert,question,low,high\nAnn,a,1,2", "has no confidence column"),
        (QUANTILES + "Ann,a,0,10,4,4,8,,", "row 2: '4' in 'q50' must be above 'q05'"),
        (QUANTILES + "Ann,a,0,10,1,,8,,", "row 2: the empty cell in 'q50' leaves"),
        (QUANTILES + "Ann,a,0,10,1,four,8,,", "row 2: 'four' in 'q50' is not a number"),
        (QUANTILES + "Ann,a,0,10,1,4,10,,", "row 2: '10' in 'q95' is not inside .* 0 to 10"),
        (QUANTILES + "Ann,a,0,10,1,4,8,12,", "row 2: '12' in 'truth' is not inside"),
        (QUANTILES + ",a,0,10,1,4,8,,", "row 2: the empty cell in 'expert'"),
        (QUANTILES + "Ann,a,0,10,,,,3,", "has no answer from an expert"),
        (QUANTILES + "Ann,a,0,10,1,4,8,,\nAnn,a,0,10,1,5,8,,", "rows 2, 3: on 'a', 'Ann' has more than one"),
        (QUANTILES + "Ann,a,0,10,1,4,8,,\nBo,a,0,12,1,5,8,,", "row 3: '12' in 'max' differs from row 2"),
        (QUANTILES + "Ann,a,0,10,1,4,8,3,\nBo,a,0,10,1,5,8,4,", "row 3: '4' in 'truth' differs"),
        (QUANTILES + "Ann,a,0,10,1,4,8,,h\nBo,a,0,10,1,5,8,,days", "row 3: 'days' in 'unit' differs"),
        (RANGES + "Ann,a,0,10,1,8,0.5,,\nAnn,a,0,10,2,9,0.9,,", "rows 2, 3: .* not nested"),
        (RANGES + "Ann,a,0,10,1,8,0.5,,\nAnn,a,0,10,2,7,0.5,,", "rows 2, 3: .* same confidence"),
        (RANGES + "Ann,a,0,10,1,8,95,,\nAnn,a,0,10,2,7,0.5,,", "row 3: .* fraction among percentages"),
        (RANGES + "Ann,a,0,10,1,8,120,,", "row 2: '120' in 'confidence' must be above 0"),
        (RANGES + "Ann,a,0,10,1,8,,,", "row 2: the empty cell in 'confidence' is needed"),
        (RANGES + "Ann,a,0,10,1,8,,0.5,\nAnn,a,0,10,7,9,,0.5,", "rows 2, 3: .* bins that overlap"),
        (RANGES + "Ann,a,0,10,1,8,,0.5,\nAnn,a,0,10,8,9,,0.2,", "rows 2, 3: .* sum to 0.7"),
        (RANGES + "Ann,a,0,10,1,8,0.9,,3\ntruth,a,0,10,2,4,1,,", "row 3: .* also given as the number 3"),
    ],
)
def test_wrong_tables_name_the_file_and_the_row(read, text, message):
    with pytest.raises(InputError, match=f"answers.csv.*{message}"):
        read(text + "\n")
