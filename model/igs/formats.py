"""Every number format of the core. rtl/common/igs_formats.vh and docs/formats.md mirror it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Format:
    """A fixed-point word: value = integer * 2^-frac. Complex numbers use one for each part."""

    bits: int
    frac: int
    signed: bool = True

    @property
    def lowest(self) -> int:
        return -(1 << (self.bits - 1)) if self.signed else 0

    @property
    def highest(self) -> int:
        return (1 << (self.bits - 1 if self.signed else self.bits)) - 1

    @property
    def one(self) -> int:
        """The integer that stands for 1.0."""
        return 1 << self.frac


H = Format(15, 10)
Y = Format(15, 8)

# These five are divided by NR, so that one binary point suits every array size.
N0 = Format(15, 14, signed=False)
YMF = Format(15, 11)
W = Format(15, 12)
PACKED = Format(8, 7)  # compressed W, beside its offset flag
D = Format(17, 14, signed=False)

MANTISSA = Format(15, 15, signed=False)
RECIP = Format(24, 17, signed=False)
COEF = Format(15, 11)
S = Format(15, 10)
LIMIT = Format(18, 20, signed=False)
SYMBOL = Format(12, 10)
MU = Format(12, 12, signed=False)
INV_N0 = Format(24, 10, signed=False)
RHO = Format(24, 10, signed=False)
UNIT = Format(16, 16, signed=False)
STEP = Format(13, 13, signed=False)
GAIN = Format(24, 8, signed=False)
OVERLAP = Format(11, 11, signed=False)  # with DERATE

# The direct solver's. Its inputs are divided by NR too, and hold the PU's sums exactly.
FINE_N0 = Format(24, 22, signed=False)
FINE_W = Format(39, 28)
FINE_YMF = Format(39, 26)
PIVOT = Format(28, 27)
ROOT = Format(17, 16, signed=False)
R = Format(24, 23)
U = Format(24, 16)
FACTOR = Format(18, 17)
X = Format(26, 18)
T = Format(17, 12)
WIDE_T = Format(19, 12)
WIDE_SYMBOL = Format(14, 10)
NORM = Format(24, 11, signed=False)
MSE = Format(27, 27, signed=False)
INV_MSE = Format(36, 14, signed=False)
SIZE = Format(9, 2, signed=False)

# With SYMBOLS_OUT. SINR is also the direct solver's rho.
INV_MU = Format(24, 14, signed=False)
EQUALIZED = Format(16, 12)
SINR = Format(32, 10, signed=False)

TABLE_ADDR_BITS = 10
LIMIT_FLOOR = 8  # in LIMIT's steps: above the rounding noise of an iteration
ROOT_ADDR_BITS = 9
ROOT_TABLE_FRAC = 19
PIVOT_FLOOR_EXPONENT = 12  # a pivot counts as 2^-12 at least
SINGULAR_EXPONENT = 11  # a channel is flagged once some norm_i / mu_i passes 2^11
LEAST_MU_BITS = 6  # there, the low bits of mu count as ones: a user lost in noise flags nothing

# The rule of DERATE counts in eighths of an octave. The others were fitted by experiment, on kinds
# of channel like those of tests/model/test_derate.py. The errors are powers, and a symbol's is 1.
DERATE_LOG_FRAC = 3
DERATE_LEAK = 1  # added to the leak, so that users of nearly equal power keep a margin
DERATE_PACE = 9  # nearly parallel users lose about 2 (1 - r) octaves of error at first
DERATE_CROWDED = 18  # the crowding of users that costs no pace yet
DERATE_BARE = 16  # added to the Neumann start's error with K = 0, where paths of two steps add up
DERATE_NOISE = 2  # added to the error that no further iteration removes
DERATE_SLACK = 2  # taken off the shift with K of 0 or 1
DERATE_LATE_SLACK = 10  # and with more, where the error is more often overrated
DERATE_HARMLESS = 64  # an error so far below 1 moves few decisions of 64-QAM or less
DERATE_HARMLESS_256 = 72  # and of 256-QAM
DERATE_STEEP = 13  # from one so far below, the shift grows three times as fast
DERATE_HOPELESS = 2  # and from so far below mu, even LLRs for an SINR of 0 would be too sure
DERATE_COARSE = 128  # so far below 1 is the error that an entry of a compressed W leaves at d = 1

# igs.fixed.risk counts in eighths of an octave. The limit was set by experiment; see its tests.
RISK_LIMIT = 84
RISK_LIMIT_SHARED = 24  # divided by the order of W and added, since few columns round less often
RISK_FLOOR_PENALTY = 16
RISK_SINR_OCTAVES = 10  # a higher SINR is no more sensitive
RISK_LEAST_POWER = 4  # added to the trace of G: some rounding does not shrink with the input
