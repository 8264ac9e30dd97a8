"""The far field, by the program nf2ff from the field dumps on a closed surface."""

import xml.etree.ElementTree as ET
from pathlib import Path

import h5py
import numpy as np

from tailwave.methods.arrays import Array
from tailwave.solvers.outcome import SolveError

REQUEST, _REPLY = "far-field.xml", "far-field.h5"


def write_request(folder: Path, frequency: Array, radius: float, step: float) -> None:
    """Asks for the whole sphere, every `step` degrees."""
    dumps = sorted(path.name for path in folder.glob("nf2ff*_E*.h5"))
    if not dumps:
        raise SolveError("far_field needs field dumps named nf2ff, and the model wrote none")
    request = ET.Element("nf2ff", Outfile=_REPLY, Radius=str(radius), NumThreads="1")
    request.set("freq", ",".join(map(str, frequency)))
    theta = np.linspace(0, np.pi, round(180 / step) + 1)
    phi = np.linspace(0, 2 * np.pi, round(360 / step), endpoint=False)
    for tag, angles in (("theta", theta), ("phi", phi)):
        ET.SubElement(request, tag).text = ",".join(map(str, angles))
    for name in dumps:
        ET.SubElement(request, "Planes", E_Field=name, H_Field="_H".join(name.rsplit("_E", 1)))
    ET.ElementTree(request).write(folder / REQUEST)


def read_reply(folder: Path) -> tuple[Array, Array]:
    """The largest |E| and the directivity in dBi, at each frequency."""
    if not (folder / _REPLY).exists():
        raise SolveError("nf2ff gave no far field. The dumps must hold each frequency")
    largest, directivity = [], []
    with h5py.File(folder / _REPLY, "r", locking=False) as reply:
        theta = np.asarray(reply["Mesh/theta"], dtype=float)
        # Dmax is not used: in openEMS 0.0.35 it is too small by the square of the radius.
        edges = np.concatenate([[0], (theta[1:] + theta[:-1]) / 2, [np.pi]])
        share = -np.diff(np.cos(edges)) / 2
        for n in range(len(reply["nf2ff"].attrs["Frequency"])):
            parts = [f"{e}/FD/f{n}_{p}" for e in ("E_theta", "E_phi") for p in ("real", "imag")]
            squared = np.square([reply["nf2ff"][part][()] for part in parts], dtype=float).sum(0)
            largest.append(np.sqrt(squared.max()))
            directivity.append(10 * np.log10(squared.max() / (squared.mean(axis=0) @ share)))
    return np.array(largest), np.array(directivity)
