"""What a forecast must say about its covariates."""

from collections.abc import Sequence

import numpy as np

from fangyi.core.notes import Note, distinct
from fangyi.data.calendar import to_date
from fangyi.data.series.series import Series
from fangyi.forecasting.forecast.outlook import Outlook


def covariate_notes(outlooks: Sequence[Outlook], series: Sequence[Series], names: Sequence[str]) -> list[Note]:
    notes = []
    for outlook in outlooks if names else ():
        panel, size = outlook.panel, outlook.history.size
        horizon = outlook.quantiles.shape[1]
        for name, values in zip(names, panel.covariates(series), strict=True):
            is_missing = np.isnan(values[:, size - 1 : size + horizon])
            if is_missing[:, 0].any():
                stale = np.flatnonzero(is_missing[:, 0])
                since = size - (~np.isnan(values[stale, size - 1 :: -1])).argmax(axis=1).max()
                series_names, day = [panel.names[at] for at in stale], to_date(panel.dates(1)[since])
                notes.append(Note("warning.covariate_stale", name=name, names=series_names, date=day))
            if is_missing[:, 1:].any():
                first = panel.dates(horizon)[size + np.argmax(is_missing[:, 1:].any(axis=0))]
                notes.append(Note("warning.covariate_missing", name=name, date=to_date(first)))
    return distinct(notes)
