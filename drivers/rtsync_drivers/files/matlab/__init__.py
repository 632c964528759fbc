"""MATLAB files: as LabChart, AcqKnowledge or EEGLAB lay them out, or a user's own arrays."""

from rtsync_drivers.files.arrays import open_arrays
from rtsync_drivers.files.matlab.eeglab import EeglabRecording
from rtsync_drivers.files.matlab.labchart import LabChartRecording
from rtsync_drivers.files.matlab.variables import read_variables
from rtsync_drivers.files.recording import Recording, Source, reading


def open_matlab(source: Source) -> list[Recording]:
    variables = read_variables(source.path, source.name)
    for own in (variables, *(x for x in variables.values() if isinstance(x, dict))):
        for layout in (LabChartRecording, EeglabRecording):
            if own.keys() >= layout.VARIABLES:
                with reading(source.name, layout.FORM):
                    return [layout(source, own)]
    # AcqKnowledge's `data`, `labels`, `units` and `isi` are such arrays too.
    return open_arrays(source, variables)
