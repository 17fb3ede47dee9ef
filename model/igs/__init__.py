"""Reference models of the IGS detector, and `detect`, which runs them or the Verilog on arrays.

Each part imports only from those above it in this list.

formats, core, qam         number formats, a build of the core, constellations
derating, floating, fixed/ the reference models: floating point, and bit-true
scaling, headroom, padding from any scale and size to the core's words
noise/                     the noise estimate, and whitening
detector, engines          the models and the Verilog behind one face
data/                      from a user's arrays to blocks with one N0
checks/, quality           whether the data fits, and what came of it
job                        the way of a user's data through all these: start here
files/                     reading users' files, and writing the results
api, interference, sionna  what users call
link/                      channels, coding and sweeps, for error rates
"""

from igs import interference
from igs.api import detect
from igs.detector import Detection
from igs.errors import CheckError, DetectionWarning, InputError

__version__ = "2.0.0"
__all__ = ["CheckError", "Detection", "DetectionWarning", "InputError", "detect", "interference"]
