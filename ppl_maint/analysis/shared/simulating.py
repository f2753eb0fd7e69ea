"""What `compare` and `availability` share about their runs."""

from ppl_maint.core.words import counted

#: A plant that has not been fitted has this many draws from its priors for its runs to choose from.
PRIOR_DRAWS = 4000
#: A standard error is rough if it rests on fewer runs than this.
FEW_RUNS = 20


def few_runs_warning(runs: int) -> str:
    errors = "standard errors are rough" if runs > 1 else "there is no standard error"
    return f"With {counted(runs, 'run')}, {errors}. Raise --runs."
