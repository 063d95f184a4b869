"""Every format. Where two would claim a file, the earlier one has it."""

from memrecode.model.files.formats import (
    audio,
    c_array,
    coe,
    columns,
    gguf,
    hdf5,
    hex_line,
    ila,
    image,
    intel_hex,
    lattice,
    matlab,
    mif,
    modelsim,
    netpbm,
    npy,
    npz,
    octave,
    onnx,
    raw,
    readmem,
    safetensors,
    sigmf,
    srecord,
    tflite,
    ti_txt,
    tiff,
    waveform,
)
from memrecode.model.files.streams.format import Format

FORMATS: tuple[Format, ...] = tuple(
    module.FORMAT
    for module in (
        *(npy, npz, safetensors, matlab, hdf5, onnx, tflite, gguf, sigmf),
        *(image, tiff, netpbm, audio, waveform),
        *(octave, ila, modelsim, lattice, coe, mif, intel_hex, srecord, ti_txt, c_array),
        *(hex_line, readmem, columns, raw),
    )
)
