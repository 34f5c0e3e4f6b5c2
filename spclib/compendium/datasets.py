"""Public data: read from the folder named by SPCLIB_DATA, or downloaded once. Always checked by hash."""

import hashlib
import json
import os
import tempfile
import warnings
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import numpy as np

from spclib.core.cache import cache_folder
from spclib.core.files import replacing
from spclib.core.stage import Array

with warnings.catch_warnings():
    warnings.filterwarnings("ignore", "IProgress not found")  # pooch looks for a notebook widget that we don't use
    import pooch

pooch.get_logger().setLevel("WARNING")  # or a notebook's output would depend on whether the files were there
_RETRIES = 2  # after 1 and 2 seconds. A file that still fails ends the download of its data set.


class DataUnavailable(Exception):
    """There is no local copy, and none could be downloaded."""


def _plain_table(text: str) -> Array:
    return np.loadtxt(text.splitlines() or ["empty"], ndmin=2)


def _nab_table(text: str) -> Array:
    """A series as (seconds, value), or the labels as (place in `NAB_SERIES`, first second, last second)."""

    def seconds(stamp: str) -> float:
        return float(np.datetime64(stamp, "s").astype(np.int64))

    if not text.startswith("{"):
        return np.loadtxt(text.splitlines()[1:] or ["empty"], delimiter=",", converters={0: seconds}, ndmin=2)
    windows = json.loads(text)
    return np.array([[i, *map(seconds, pair)] for i, name in enumerate(NAB_SERIES) for pair in windows.get(name, ())])


@dataclass(frozen=True)
class DataSet:
    name: str
    url: str
    """A zip archive that holds the files or, if it ends in a slash, the folder that does."""
    hashes: dict[str, str]
    """For each file, the `numbers_hash` of its table."""
    parse: Callable[[str], Array] = _plain_table

    def load(self) -> dict[str, Array]:
        """Each file's table of numbers, by file name."""
        given = os.environ.get("SPCLIB_DATA")
        folder = Path(given or cache_folder()) / self.name
        if missing := [file for file in self.hashes if not (folder / file).is_file()]:
            if given:
                raise self._unavailable(f"SPCLIB_DATA has no {self.name}/{missing[0]}")
            self._download(folder)
        return {file: self._read(folder / file, file) for file in self.hashes}

    def _read(self, path: Path, file: str) -> Array:
        wrong = f"{path} is not the published file {file}"
        try:
            table = self.parse(path.read_text(encoding="utf-8-sig"))
        except (ValueError, TypeError) as error:
            raise ValueError(f"{wrong}: {error}. Replace it from {self.url}") from None
        if numbers_hash(table) != self.hashes[file]:
            raise ValueError(f"{wrong}: the hash of its numbers differs. Replace it from {self.url}")
        return table

    def _download(self, folder: Path) -> None:
        with tempfile.TemporaryDirectory() as scratch:
            try:
                contents = self._fetch(Path(scratch) / "download")
            except (OSError, zipfile.BadZipFile, KeyError) as error:
                raise self._unavailable(f"the download failed ({type(error).__name__})") from None
            for file, content in contents.items():
                (checked := Path(scratch) / PurePosixPath(file).name).write_bytes(content)
                self._read(checked, file)
        for file, content in contents.items():
            with replacing(folder / file) as target:
                target.write_bytes(content)

    def _fetch(self, scratch: Path) -> dict[str, bytes]:
        def fetched(url: str) -> Path:
            name = hashlib.sha256(url.encode()).hexdigest()
            source = pooch.Pooch(scratch, "", registry={name: None}, urls={name: url}, retry_if_failed=_RETRIES)
            return Path(source.fetch(name, downloader=pooch.HTTPDownloader(timeout=(5, 30))))

        if self.url.endswith("/"):
            return {file: fetched(self.url + file).read_bytes() for file in self.hashes}
        # The archive itself has no stable hash; the files in it are checked before they are kept.
        with zipfile.ZipFile(fetched(self.url)) as opened:
            members = {PurePosixPath(member).name: member for member in opened.namelist()}
            return {file: opened.read(members[file]) for file in self.hashes}

    def _unavailable(self, reason: str) -> DataUnavailable:
        return DataUnavailable(
            f"The {self.name} data are missing: {reason}. Put {', '.join(self.hashes)} from {self.url} "
            f"into a folder DIR/{self.name}, and set SPCLIB_DATA=DIR."
        )


def numbers_hash(table: Array) -> str:
    """SHA-256 of a table's shape and values, whatever the file's line ends and spacing were."""
    values = np.where(np.isnan(table), np.inf, table).astype("<f8")  # NaN has many bit patterns
    return hashlib.sha256(str(table.shape).encode() + values.tobytes()).hexdigest()


_UCI = "https://archive.ics.uci.edu/static/public"
_GITHUB = "https://raw.githubusercontent.com"
NAB_SERIES = {
    "realAWSCloudwatch/ec2_cpu_utilization_24ae8d.csv": (
        "b98ce1801888db985d3380eb14173e1f0bd07ddaa019ae9e6dda62c3b4bb0025"
    ),
    "realAWSCloudwatch/ec2_cpu_utilization_825cc2.csv": (
        "7ba75460764355f8b035be1199e4d6b698f09eb797ecc922d7a5b6de0cad4ad2"
    ),
    "realAWSCloudwatch/ec2_cpu_utilization_c6585a.csv": (
        "0f0adba7984723142f4a6caaa1993f867d3894fcb8bf822b10eb1a488d6a4ec3"
    ),
    "realAWSCloudwatch/ec2_network_in_257a54.csv": ("c23e6f5d51c8167fe30adf23fdd3121477c9e3e90c3487635aecc731400324d6"),
    "realAWSCloudwatch/elb_request_count_8c0756.csv": (
        "a3972a361405860b8790f82686ec736cf67f0646edcca581743f19f951a5a761"
    ),
    "realAWSCloudwatch/rds_cpu_utilization_cc0c53.csv": (
        "ec98fb429997e5d0b878d385b8cdb3a8e35f00bdc745c69f2962c78003c412bb"
    ),
    "realKnownCause/cpu_utilization_asg_misconfiguration.csv": (
        "543ef0fabc8cc33bea43f04fca0a1cd88ae68eb481d3d2276fcdacd14e513f86"
    ),
    "realKnownCause/machine_temperature_system_failure.csv": (
        "c40220eb1504cda2c3ba28d6c257a458feaad7355a9f3fbd768380ba28e9d4e2"
    ),
    "realKnownCause/rogue_agent_key_updown.csv": ("ebe98e8de8ac49071eb8548ecab29dec2de8b9b5bf1a40757579874c49747489"),
    "realTraffic/speed_6005.csv": ("5178e920ea23c7e5636205897079b4974b22ff2a81cc8513dc45ed196dd6943b"),
    "realTweets/Twitter_volume_AAPL.csv": ("dbcf09b82acb63518a44457766da0c27ac34019eb229c560cd6d22c47eb5cd1c"),
    "realTweets/Twitter_volume_CRM.csv": ("d35c121296218cb0a313d61565eafe39c8a80dad662372fce0c542e91c1700d4"),
    "realTweets/Twitter_volume_FB.csv": ("9b033a15f219fda531dca00bd69620b0b1deaca887958ae5496df54ce8299b0d"),
    "realTweets/Twitter_volume_IBM.csv": ("9d4a5f3fca1f561aa68640a3d4717787a3495de77b0d969e7e022fd910a7db78"),
    "realTweets/Twitter_volume_PFE.csv": ("9c9b97ccb7c2aa02a8d787733da7fc9c8f81506aef53d992dd354f94a658dd9b"),
}
DATA_SETS = {
    "hydraulic": DataSet(
        "hydraulic",
        f"{_UCI}/447/condition+monitoring+of+hydraulic+systems.zip",
        {
            "TS1.txt": "fb8b29276674ac088f07886f238b34eae6ccb6eb96ef241780d967d80a44e823",
            "TS2.txt": "2759cc452bf19f26029b84f3f853537a10395e9cf1d7fab5f4fa3979c42417c0",
            "TS3.txt": "e5f27bc68b867966cc021b902bd1cac3630c122e15cce11acb32e230a15fb280",
            "TS4.txt": "1a8318c40569a39030bdde17784efc7d5303bd3f07f2d3d66149264be7df54ad",
            "profile.txt": "4afe97b7bf432b8d247b6db261dea31beda76a9003d0f7e2be9f4dafb1231916",
        },
    ),
    "nab": DataSet(
        "nab",
        f"{_GITHUB}/numenta/NAB/ea702d75cc2258d9d7dd35ca8e5e2539d71f3140/",
        {f"data/{name}": numbers for name, numbers in NAB_SERIES.items()}
        | {"labels/combined_windows.json": "d451d9722fe169cce90ddd203434eecba4ca24598c186d285ddc3c7c40beeef0"},
        _nab_table,
    ),
    "tennessee_eastman": DataSet(
        "tennessee_eastman",
        f"{_GITHUB}/camaramm/tennessee-eastman-profBraatz/0643318858ce7c87292bd59820b459e12a13d009/",
        {
            "d00.dat": "1242aea50fde92c8eb1bcf6ad591f13819f8d1f80aaf1f992e2559e389690acf",
            "d00_te.dat": "91168e54cdc9eaeafa7bd1d62cd5eeb23baa478b7e0622a51cd9a0cfb2c9073c",
            "d01_te.dat": "819a01b13014ac86244d74caa7837b9dcbdef90117820494f0cb7e57e6539de0",
            "d02_te.dat": "66ec17d392a1b6419d29fc9def90512671ee0d5cdb784008b2eb5555d5daf620",
            "d03_te.dat": "10fe8e3c3aca3ca7e76f4afff6c6a2e4a51d72eac2a80c0a1a8f01556d25ecea",
            "d04_te.dat": "23ea0d9cd07a38167f49d3ac923d2f204fdeb04d1ad9d842d9f6695121b47cf3",
            "d05_te.dat": "8d7c6f25428f1f2d3c6f981f15f075fd19816f5615bb5b13df588be1bb4d15c9",
            "d06_te.dat": "5bda410a242d40409d2a8b24ced8b28dd74e494b88108a7ba2f1fd0695783d25",
            "d08_te.dat": "e182a7eb6491b0c90c4c5412f358b17d9d2f554c11a170610a03a67339d630f3",
            "d10_te.dat": "fdc133643a6d2749eee6aa3d893dfd842d639fd157e501b02c4f4e8f764b1fd7",
            "d14_te.dat": "379f805eec53b99d93be5ffedc06d4d3c3c7b8f5771a81c94e6d1a38ae3e0691",
            "d16_te.dat": "c8c6f2946df8a62c12f3792b1023c48f5a5bcd1bd7d2a0dd490668619d35bc36",
        },
    ),
    "secom": DataSet(
        "secom",
        f"{_UCI}/179/secom.zip",
        {"secom.data": "040dbafd21a9e536ae5434cba64c6e8babf6966005bfc56077288d9a2040b18b"},
    ),
}
