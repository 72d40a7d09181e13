"""The estimator: fit once, then give intervals at any α."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import pandas as pd

from haps_core.base.atomic_files import save_as
from haps_core.base.errors import HapsError
from haps_core.base.thread_warnings import warn
from haps_core.cohort.cohort import Cohort
from haps_core.cohort.new_patients import Patients
from haps_core.conformal.calibration import check_alpha
from haps_core.conformal.landmark_model import weak_levels
from haps_core.diagnostics.evaluation import Evaluation
from haps_core.estimator import notebook_figures
from haps_core.estimator.calibration_tables import curves_table, levels_table
from haps_core.estimator.constructor import documents_the_settings, takes_the_arguments_of
from haps_core.estimator.fitted_state import FittedState
from haps_core.estimator.model_card import ModelCard
from haps_core.estimator.model_value import ModelValue
from haps_core.estimator.prediction_tables import evaluation_on, intervals_table
from haps_core.estimator.predictor_comparison import PREDICTORS, Comparison, compare
from haps_core.estimator.prognosis_table import LAST_VISIT, prognosis_table
from haps_core.fitting.setting_kinds import as_times, as_tuple
from haps_core.fitting.settings import (
    RECOMMENDED,
    SetsChoice,
    Settings,
    preset,
)
from haps_core.fitting.splitting import Progress
from haps_core.patient.case import Case
from haps_core.patient.chances import survival_table
from haps_core.reading.files.table import Source
from haps_core.reading.model_input import read_for
from haps_core.reading.reader import open_tables
from haps_core.reading.reading import Reading
from haps_core.storage import saving

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


@documents_the_settings
class Haps(FittedState):
    """A conformal model of the remaining survival time, given a patient's history.

    For a patient alive at the prediction time (landmark) τ, it gives an interval C for the event
    time T with P(T ∈ C | T > τ) ≥ 1 − α. This is dynamic prediction with time-varying covariates.
    The guarantee is an average over the patients alive at τ. It holds in large samples, if
    censoring depends only on the recorded history and the censoring model is right.

    Most users should start from :meth:`recommended`.

    Parameters
    ----------
    {settings}

    Notes
    -----
    ``settings``, ``fitted`` and any name with a leading underscore are internal, and may change
    between releases. Use :meth:`get_params` to read the settings.

    References
    ----------
    Wang, Levis, Yang and Han (2026). History-Aware Conformal Prediction Sets for Censored
    Time-to-Event Outcomes. arXiv:2605.06581.

    Examples
    --------
    >>> from haps_core import load_example
    >>> cohort = load_example("pbcseq")
    >>> model = Haps(landmarks=[0, 3, 5]).fit(cohort)
    >>> intervals = model.predict(cohort.subset([4]), alpha=0.2)
    >>> intervals[["id", "tau", "lower", "upper"]].round(1)
       id  tau  lower  upper
    0   4  0.0    1.5   10.0
    1   4  3.0    3.7    8.4
    2   4  5.0    5.0    6.9
    """

    @takes_the_arguments_of(Settings)
    def __init__(self, **settings: Any) -> None:
        self.settings = Settings.of(**settings)
        self._spans_follow_up = not self.settings.landmarks
        self._took_competing = False  # from the last cohort, so that the next does not inherit it
        self._fit = None

    @classmethod
    def published(cls, *args: Any, **options: Any) -> "Haps":
        """A model that follows the paper to the letter, with a single split.

        The paper assumes that every event time can be observed. Where follow-up ends first, its
        intervals cover far less than they report: see ``ceiling`` in the coverage table.

        Parameters
        ----------
        *args, **options
            The arguments of :class:`Haps`.

        Returns
        -------
        Haps
            A model that is not yet fitted.
        """
        settings: dict[str, Any] = preset("published") | options | {"published": True}
        return cls(*args, **settings)

    @classmethod
    def recommended(
        cls, landmarks: Iterable[float] | float | None = None, **settings: Any
    ) -> "Haps":
        """A model with the settings that we recommend, which the app starts from.

        These are ``predictor="auto"``, ``calibrate_by="risk"``, ``marker_model``, ``visit_timing``
        and ``interpolate``. Later releases may improve them; a saved model never changes.

        Parameters
        ----------
        landmarks
            The prediction times τ. By default the model spans all that the follow-up supports.
        **settings
            Any other arguments of :class:`Haps`. They override the recommended ones.

        Returns
        -------
        Haps
            A model that is not yet fitted.
        """
        return cls(landmarks, **RECOMMENDED | settings)

    def fit(
        self, cohort: Cohort, calibration: Cohort | None = None, *, progress: Progress | None = None
    ) -> "Haps":
        """Fit the prediction and censoring models, and calibrate the intervals.

        Parameters
        ----------
        cohort
            Patients with outcomes, as :func:`read_cohort` or :func:`load_example` gives them.
        calibration
            Other patients to calibrate on. All of ``cohort`` then trains, with no cross-fitting.
        progress
            Called as ``progress(share, step)`` with the share done and the next step in words.

        Returns
        -------
        Haps
            This model, fitted. Each fallback raises a :class:`HapsWarning`, and is kept in
            :attr:`notes_`.
        """
        wanted = replace(self.settings, landmarks=()) if self._spans_follow_up else self.settings
        named = () if self._took_competing else wanted.competing
        wanted = replace(wanted, competing=named or cohort.provenance.competing)
        value = ModelValue.fit(wanted, cohort, calibration, progress)
        self._took_competing = wanted.competing != named
        self._fit, self.settings = value, value.settings
        for each in value.fitted.notes:
            warn(each)
        return self

    def at(
        self,
        landmarks: Iterable[float] | float,
        *,
        methods: Iterable[str] | str | None = None,
        sets: SetsChoice | None = None,
        progress: Progress | None = None,
    ) -> "Haps":
        """The same model at other landmarks, or with other variants, fitting only what is new.

        Parameters
        ----------
        landmarks
            The prediction times τ. A loaded or recalibrated model takes any from its first
            landmark to its last.
        methods, sets
            As for :class:`Haps`; by default, this model's. A loaded or recalibrated model has only
            those that it was fitted with.
        progress
            Called as ``progress(share, step)`` with the share done and the next step in words.

        Returns
        -------
        Haps
            A new, fitted model, with the same horizon. This one is unchanged. With delayed entry,
            an earlier first landmark may not support that horizon, and then there is a warning.
        """
        settings = replace(
            self._value.settings,
            landmarks=as_times(landmarks, "landmarks"),
            methods=self.settings.methods if methods is None else as_tuple(methods),
            sets=self.settings.sets if sets is None else sets,
        )
        other = self._holding(self._value.at(settings, progress))
        other._spans_follow_up = False
        for each in other.fitted.notes:
            if not (self.fitted.is_loaded and each in self.fitted.notes):
                warn(each)
        return other

    @property
    def horizon_(self) -> float:
        """The horizon, past which no bound is given. It is infinite in published mode."""
        return self.fitted.spec.horizon

    @property
    def notes_(self) -> list[str]:
        """The warnings of fitting, a sentence each. Using the model adds none.

        They are the unsettled doubts about the data, and the fallbacks taken.
        """
        return list(dict.fromkeys(map(str, self.fitted.notes)))

    def predict(self, patients: Patients, alpha: float = 0.1) -> pd.DataFrame:
        """Prediction intervals at each of the model's landmarks.

        Nothing is refitted, and every patient is treated as new. For the training patients' own
        intervals, use :meth:`held_out`.

        Parameters
        ----------
        patients
            A :class:`Cohort`; a data frame of visits, with ``id``, ``start`` and the covariates;
            or a dict of one patient's values. Patients with no outcome are taken to be alive at
            every landmark. A logged covariate may be given in natural units: ``bili`` for
            ``log_bili``. For a table laid out like the model's own file, give
            ``model.check(table).cohort``.
        alpha
            The miscoverage level: 0.1 gives 90% intervals.

        Returns
        -------
        pandas.DataFrame
            A row for each patient, landmark at which they are at risk, and method. The columns are
            ``id``, ``tau``, ``method``, ``lower``, ``upper``, ``last_visit`` and ``note``. Times
            count from the origin, and ``upper`` is inf for an interval with no upper bound.
        """
        check_alpha(alpha)
        fit = self.fitted
        cohort = fit.admit(patients)
        doubts = fit.doubts(cohort)
        for each in [*weak_levels(fit.landmark_models, alpha), *doubts]:
            warn(each)
        return intervals_table(fit, cohort, alpha, bool(doubts))

    def prognosis(
        self, patients: Patients, at: Any = LAST_VISIT, alpha: float = 0.2
    ) -> pd.DataFrame:
        """Each patient's interval, median and survival probabilities, at their own time.

        Every patient is treated as new. The numbers are the same before and after saving, so the
        first call on a model that was not loaded takes about as long as saving it.

        Parameters
        ----------
        patients
            As for :meth:`predict`, except that a first visit need not be at entry, and that one
            patient's values by name may leave covariates out, which then count as missing.
        at
            The prediction time τ: ``"last_visit"``, one time, or a Series of times by id.
        alpha
            The miscoverage level: 0.2 gives 80% intervals.

        Returns
        -------
        pandas.DataFrame
            A row a patient. ``id``, ``tau``, ``lower``, ``upper`` and ``median`` come first. Times
            count from the origin, and the last two are inf past the horizon. Columns such as
            ``survival_3_years`` give the probability of no event within that time of τ. Then come
            ``risk_group``, ``verdict``, ``note``, and the ``answer`` in the app's words, which
            count from τ. A patient who is "Not supported" keeps their row, with NaN and the reason.

        Examples
        --------
        >>> from haps_core import load_example
        >>> model = Haps.recommended([0, 3]).fit(load_example("pbcseq"))
        >>> visit = dict(start=2.2, age=50, bili=3, protime=11, albumin=3.2, edema=0)
        >>> model.prognosis(visit)[["tau", "lower", "upper", "median", "verdict"]].round(1)
           tau  lower  upper  median    verdict
        0  2.2    4.9    inf     8.3  Supported
        """
        check_alpha(alpha)
        return prognosis_table(self._export().fitted, patients, at, alpha)

    def survival(self, patients: Patients, times: Iterable[float] | float) -> pd.DataFrame:
        """The prediction model's survival probabilities, given survival to each landmark.

        These are the model's own estimates. Unlike the intervals, they are not calibrated.

        Parameters
        ----------
        patients
            As for :meth:`predict`.
        times
            One time or several, counted from the origin.

        Returns
        -------
        pandas.DataFrame
            ``id``, ``tau``, ``time`` and ``survival``, which is NaN past the horizon. With
            competing events, ``survival`` is one minus the event's cumulative incidence, and
            ``event``, ``competing`` and ``neither`` give the probability of each outcome.
        """
        cohort = self.fitted.admit(patients)
        table, notes = survival_table(self.fitted, cohort, as_times(times, "times"))
        for each in [*notes, *self.fitted.doubts(cohort)]:
            warn(each)
        return table

    def check(self, source: Source, labs: Source | None = None, **options: Any) -> Reading:
        """Read a file of patients to score or validate, in this model's names and units.

        Parameters
        ----------
        source, labs
            The patients' table, and optionally a table of their lab values, as for
            :func:`read_cohort`. Outcomes are optional.
        **options
            Those of :func:`read_cohort`. An option that is left out is as it was for the model's
            own file, if this file has the same columns.

        Returns
        -------
        Reading
            Its ``cohort`` can be given to :meth:`predict` or :meth:`evaluate`, and its ``report``
            says what was read, converted and left out.
        """
        table, second, given, file_options = open_tables(source, labs, **options)
        return replace(read_for(self.fitted, table, second, given), file_options=file_options)

    def save(
        self,
        path: str | Path | IO[bytes],
        *,
        for_sharing: bool = False,
        progress: Progress | None = None,
    ) -> None:
        """Write the model and its card to a file. A crash leaves an older file whole.

        The model is first fitted at a few more times, so that it can answer at any τ once loaded.

        Parameters
        ----------
        path
            A path, or a binary file. A file that is replaced keeps its permissions.
        for_sharing
            Write a copy in which no step, bin or limit rests on fewer than five patients, and no
            time or value is one patient's own. Its intervals differ slightly, and it is not
            anonymous in any formal sense. Forests, boosting and networks are refused. Without this
            the file is exact, and patients' times and values can be read back from it.
        progress
            Called as ``progress(share, step)`` with the share done and the next step in words.
        """
        saving.check_savable(self.settings)
        content = saving.to_bytes(self._value.export(for_sharing, progress))
        if isinstance(path, str | Path):
            save_as(path, content)
        else:
            path.write(content)

    @classmethod
    def load(cls, path: str | Path | IO[bytes]) -> "Haps":
        """Open a saved model. Loading runs no code from the file.

        Parameters
        ----------
        path
            A path, or a binary file, that :meth:`save` of this or any earlier release wrote.

        Returns
        -------
        Haps
            A fitted model. From a full file, it predicts and evaluates exactly as it did. It holds
            no patients, so :meth:`held_out` and :meth:`compare` are refused.
        """
        return cls()._holding(ModelValue(saving.load(path)))

    def describe(
        self,
        *,
        title: str | None = None,
        intended_for: str | None = None,
        event: str | None = None,
        origin: str | None = None,
    ) -> "Haps":
        """Write on the model's card. An argument that is left out keeps its present text.

        The exception is an example's model, whose ``intended_for`` is cleared by a new title.

        Parameters
        ----------
        title
            The model's name, which also heads its calculator.
        intended_for
            The patients for whom it may be used.
        event
            What the event is called, such as "death from any cause".
        origin
            What time counts from, such as "diagnosis".

        Returns
        -------
        Haps
            This model.
        """
        texts = {"title": title, "intended_for": intended_for, "event": event, "origin": origin}
        self._fit = self._value.described(**texts)
        return self

    def card(self) -> ModelCard:
        """The model card: what the model is for, whom it learned from, and how well it held up.

        Returns
        -------
        ModelCard
            Print it, show it in a notebook, or call its ``to_dict``.
        """
        return ModelCard(self._checked)

    def plot(self, patient: Any, tau: float | None = None, alpha: float = 0.1) -> "Figure":
        """Draw one patient's intervals over time, above their history, for the first method.

        Parameters
        ----------
        patient
            An id of the training cohort, who is then held out; or one patient as for
            :meth:`predict`.
        tau
            The prediction time. By default it is the latest visit, kept within the model's span,
            or, if the outcome is known, the last landmark before it.
        alpha
            The miscoverage level: 0.1 gives 90% intervals.

        Returns
        -------
        plotly.graph_objects.Figure
        """
        check_alpha(alpha)
        one, held_out = notebook_figures.one_patient(self.fitted, self._value.holdout, patient)
        tau, method = notebook_figures.chosen_time(self.fitted, one, tau), self.settings.methods[0]
        model = self if tau in self.settings.landmarks else self.at([*self.settings.landmarks, tau])
        return notebook_figures.patient_figure(Case(model, one, method, alpha, held_out), tau)

    def recalibrate(self, cohort: Cohort, *, progress: Progress | None = None) -> "Haps":
        """Calibrate the intervals again on another cohort, keeping the prediction model.

        The new model takes that cohort's own censoring model, and no later horizon than its
        follow-up supports.

        Parameters
        ----------
        cohort
            Patients with outcomes, such as another hospital's.
        progress
            Called as ``progress(share, step)`` with the share done and the next step in words.

        Returns
        -------
        Haps
            A new model, whose :meth:`held_out` judges each patient at the levels that the others
            chose. This one is unchanged.
        """
        other = self._holding(self._value.recalibrated(cohort, progress))
        for each in other.fitted.notes:
            warn(each)
        return other

    def calibration(self, alpha: float = 0.1) -> pd.DataFrame:
        """The candidate interval that calibration chose, for each landmark and method.

        Parameters
        ----------
        alpha
            The miscoverage level: 0.1 gives 90% intervals.

        Returns
        -------
        pandas.DataFrame
            ``tau``, ``method``, the chosen level ``a``, and the paper's ``theta`` = 1 − a/2. Then
            come the calibration curve's ``score`` there, the number of ``patients`` behind it,
            their ``effective_size`` under the censoring weights, and a ``note`` on any fallback.
        """
        check_alpha(alpha)
        return levels_table(self.fitted.landmark_models, alpha)

    def calibration_curves(self) -> pd.DataFrame:
        """The curves that calibration chooses from.

        Returns
        -------
        pandas.DataFrame
            ``tau``, ``method``, each candidate level ``a``, and its ``score``: the calibration
            patients' mean coverage score, weighted for censoring.
        """
        return curves_table(self.fitted.landmark_models)

    def held_out(self, *, progress: Progress | None = None) -> Evaluation:
        """Evaluate the training cohort, with each patient left out of their own interval.

        Parameters
        ----------
        progress
            Called as ``progress(share, step)`` with the share done and the next step in words.

        Returns
        -------
        Evaluation
            Its ``intervals`` and ``coverage`` give tables at any α. A fallback that only a held-out
            fit takes is warned of, and kept in its ``notes``.
        """
        evaluation = self._value.training.evaluation(self.settings, progress)
        for each in evaluation.doubts:
            if each.only_in:
                warn(each)
        return evaluation

    def compare(
        self, predictors: Any = PREDICTORS, alpha: float = 0.1, progress: Progress | None = None
    ) -> Comparison:
        """Compare prediction models on this model's folds, settings and censoring weights.

        Parameters
        ----------
        predictors
            Two or more learners, each as the ``predictor`` of :class:`Haps`.
        alpha
            The miscoverage level: 0.1 gives 90% intervals.
        progress
            Called as ``progress(share, step)`` with the share done and the next step in words.

        Returns
        -------
        Comparison
            Held-out coverage, length, Brier score and AUC, with advice on which to use.
        """
        if self.fitted.is_loaded:
            raise HapsError(
                "Only a model fitted to its own cohort can compare. Call fit(cohort) first."
            )
        return compare(self._value.training, self.settings, predictors, alpha, progress)

    def evaluate(self, cohort: Cohort, *, same_study: bool = False) -> Evaluation:
        """Evaluate the model on other patients with outcomes, as in an external validation.

        Parameters
        ----------
        cohort
            The patients. :meth:`check` reads them from a file.
        same_study
            Weight them by the training patients' censoring model, as suits a random test split.
            By default one is fitted to ``cohort``, since another study has its own censoring.

        Returns
        -------
        Evaluation
            Its ``intervals`` and ``coverage`` give tables at any α.
        """
        evaluation = evaluation_on(self.fitted, self.fitted.admit(cohort), same_study)
        for each in evaluation.doubts:
            warn(each)
        return evaluation

    def _refit(self, cohort: Cohort, **changes: Any) -> Evaluation:
        """The held-out evaluation of a fresh model with some settings changed."""
        return type(self)(**self.get_params(deep=False) | changes).fit(cohort).held_out()


def make_model(options: Mapping[str, Any]) -> Haps:
    """A model from the constructor's arguments and ``published``, given as one mapping."""
    arguments = dict(options)
    return (Haps.published if arguments.pop("published", False) else Haps)(**arguments)
