"""The assumed sizes of the model's errors, for the dipole and probability panels."""

from collections.abc import Callable

from eegviz.gui.settings_form import SettingsForm
from eegviz.gui.widgets import Fold, column, label, set_unavailable, show_text
from eegviz.inverse.dipoles.model_error import Doubts
from eegviz.inverse.dipoles.settings import FitSettings
from eegviz.inverse.problem import Setup

_SIZES = ("skull_factor", "electrode_error_mm", "shape_error_mm")


class DoubtsFold(Fold):
    def __init__(self, settings: FitSettings, on_edit: Callable[[FitSettings], object]) -> None:
        form, in_use = SettingsForm(settings, on_edit, _SIZES), label(role="muted")
        tip = "How wrong the head and the electrodes may be. The 95 % regions allow for this."
        super().__init__("Uncertainty", tip, column(form, in_use))
        self.form, self._in_use = form, in_use

    def show_settings(self, settings: FitSettings, setup: Setup | None) -> None:
        self.form.show_settings(settings)
        reason = "The exact model allows for noise alone." if settings.exact_model else None
        set_unavailable(self.form, reason)
        in_use = f"In use: {Doubts.of(setup, settings).in_words()}." if setup else ""
        show_text(self._in_use, reason or in_use)
