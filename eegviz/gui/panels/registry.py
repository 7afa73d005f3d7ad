"""The panels, by name. Each is "module:class" in this package, and is built when first needed."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Entry:
    title: str
    tip: str
    location: str


STEPS = {
    "recording": Entry(
        "Recording", "Open, review and average the EEG.", "recording.panel:RecordingPanel"
    ),
    "electrodes": Entry(
        "Electrodes", "Check the channels and their places.", "electrodes.panel:ElectrodePanel"
    ),
    "head": Entry("Head", "Choose the head and how it conducts.", "head:HeadPanel"),
    "localise": Entry(
        "Localise", "Choose the time, and see all results.", "localise:LocalisePanel"
    ),
    "report": Entry("Report", "Write the report and export.", "report:ReportPanel"),
}

METHOD_PANELS = {
    "dipoles": Entry("Dipole", "Fit one or several dipoles.", "dipoles.panel:DipolePanel"),
    "probability": Entry(
        "Probability", "Try all combinations of dipoles.", "probability.panel:ProbabilityPanel"
    ),
    "slicing": Entry("Slicing", "Find sources from poles on slices.", "slicing.panel:SlicingPanel"),
    "distributed": Entry(
        "Distributed", "Minimum norm, LORETA and IBF maps.", "distributed.panel:DistributedPanel"
    ),
    "cortical": Entry(
        "Cortical", "Potential and current on the cortex.", "cortical.panel:CorticalPanel"
    ),
    "agreement": Entry("Agreement", "Compare the methods' results.", "agreement:AgreementPanel"),
}

TOOLS = {
    "mri": Entry("Build a head", "Make a head from an MRI.", "mri.panel:MriPanel"),
    "accuracy": Entry(
        "Accuracy check", "Test the solver against the exact sphere.", "accuracy:AccuracyPanel"
    ),
    "mesh_qa": Entry("Mesh QA", "Check and mend surfaces.", "mesh_qa.panel:MeshQaPanel"),
}

SANDBOX = {
    "sandbox": Entry("Sandbox", "Edit the simulation.", "sandbox.panel:SandboxPanel"),
}
"""Stands below the steps while the case is a simulation."""

PANELS = STEPS | SANDBOX | METHOD_PANELS | TOOLS

PANEL_OF_METHOD = {"dipole": "dipoles"} | dict.fromkeys(
    ("mn", "wmn", "ibf", "loreta", "sloreta", "eloreta"), "distributed"
)
"""For the methods whose panel has another name."""
