"""Say what a file is, and how to convert it, when it is of a kind that is not read."""

import re
from pathlib import Path

from igs.errors import InputError

SAVE = "save its arrays with np.savez('in.npz', H=H, y=y, N0=N0)"
UNPACK = "Unpack it first"
TRUST = "Pickles are never loaded: if you trust it, load it"
PYTORCH = ("a PyTorch file", f"{TRUST} with torch.load and {SAVE}")

# A pattern for the first bytes: what such a file is, and what to do.
SIGNATURES = {
    rb"Octave-1-[LB]": ("in Octave's binary format", "Load it in Octave, and save it with -v7"),
    rb"version https://\S*(git-lfs|hawser)": ("a Git LFS pointer", "Fetch it with git lfs pull"),
    rb"(\.\./|\.git)*/annex/objects/": ("a git-annex pointer", "Fetch it with git annex get"),
    rb"\x80\x02\x8a\x0al\xfc\x9cF": PYTORCH,
    rb"\x80(\x02[}\](c]|\x03[}\](cC]|[\x04\x05][\x95}\](])|\([dl]p\d\n|cnumpy\.": (
        "a Python pickle",
        f"{TRUST} and {SAVE}",
    ),
    rb'.{4}\0{4}\{"': ("a safetensors file", f"Load it with safetensors.numpy and {SAVE}"),
    rb"PAR1|ARROW1": ("a Parquet or Arrow table", f"Load it with pyarrow and {SAVE}"),
    rb"CDF[\x01\x02\x05]": ("a classic netCDF file", "Convert it with nccopy -k netCDF-4"),
    rb"\x0e\x03\x13\x01": ("an HDF4 file", "Convert it with h4toh5"),
    rb"TDSm": ("a LabVIEW TDMS file", f"Load it with npTDMS and {SAVE}"),
    rb"RIFF.{4}WAVE": ("a WAV file", f"Load it with scipy.io.wavfile and {SAVE}"),
    rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\n\r\r\n": ("a packet capture", f"Decode it and {SAVE}"),
    rb"BZh[1-9]1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|\x04\x22\x4d\x18|\x1f\x8b\x08": ("compressed", UNPACK),
    rb"7z\xbc\xaf\x27\x1c|Rar!\x1a|.{257}ustar": ("an archive", UNPACK),
    rb"\s*<(?i:!doctype html|html)": ("a web page", "Download the file itself, by its raw link"),
    rb'\s*(\{\s*"|\[\s*[\[{])': ("JSON text", f"Load it with json.load and {SAVE}"),
}
OWN_SUFFIXES = (".npy", ".npz", ".mat", ".h5", ".hdf5")
# Of raw samples, as GNU Radio, SigMF and UHD name them.
RAW_TYPES = {".cf64": "complex128", ".fc64": "complex128"} | dict.fromkeys(
    (".cs16", ".sc16", ".ci16"), "int16"
)


def _error(path: Path, what: str, remedy: str) -> InputError:
    return InputError(f"{path} is {what}, and no NumPy, MATLAB or HDF5 file. {remedy}")


def foreign(path: Path, head: bytes) -> InputError:
    for pattern, (what, remedy) in SIGNATURES.items():
        if re.match(pattern, head, re.DOTALL):
            return _error(path, what, remedy)
    if head.startswith((b"\xff\xfe", b"\xfe\xff")):
        head = head.decode("utf-16", errors="ignore").encode()
        if head.startswith(b"# Created by Octave"):
            return _error(path, "Octave's text, recoded as UTF-16", "Save it as UTF-8")
    if not re.search(rb"[\0-\x08\x0e-\x1a]", head):
        remedy = f"Load it with np.loadtxt, give each array its shape, and {SAVE}"
        return _error(path, "text, such as a CSV table or Octave's -ascii", remedy)
    if path.suffix.lower() in OWN_SUFFIXES:
        return InputError(f"{path} is damaged or misnamed: it has no NumPy, MATLAB or HDF5 header")
    dtype = RAW_TYPES.get(path.suffix.lower(), "complex64")
    shape = "-1, NR, 2" if dtype == "int16" else "-1, NR"
    remedy = f"For {dtype}: np.save('y.npy', np.fromfile(FILE, '{dtype}').reshape({shape}))"
    return _error(path, "binary data with no known header, such as raw samples", remedy)


def foreign_zip(path: Path, members: list[str]) -> InputError:
    """For an archive that holds no .npy file."""
    if any(member.endswith("data.pkl") for member in members):
        return _error(path, *PYTORCH)
    if "xl/workbook.xml" in members or "content.xml" in members:
        return _error(path, "a spreadsheet", f"Load it with pandas.read_excel and {SAVE}")
    if not members:
        return InputError(f"{path} holds no arrays")
    return _error(path, f"a zip archive of other files, such as {members[0]!r}", UNPACK)
