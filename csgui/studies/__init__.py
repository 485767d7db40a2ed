"""Sweeps, and the papers' experiments. No Qt. A new study is a `Study` and a line below."""

from csgui.studies import (
    exact_dual,
    fal,
    fpc_as,
    one_l1,
    phase_transition,
    profiles,
    sampling_ratio,
)
from csgui.studies.study import Study

STUDIES: dict[str, Study] = {
    study.name: study
    for study in (
        phase_transition.STUDY,
        sampling_ratio.STUDY,
        one_l1.TABLE,
        one_l1.MONDRIAN,
        fal.SCALING,
        fal.NOISELESS,
        fal.NOISY,
        fpc_as.RECOVERY,
        profiles.EXACT,
        profiles.NOISY,
        fpc_as.IMAGES,
        exact_dual.STUDY,
    )
}
