"""Removal, and who may read a file that is rebuilt."""

import os
import struct
import sys
import tempfile
import warnings
from pathlib import Path

import pytest

import tunstore

ACL = "system.posix_acl_access"
as_root = pytest.mark.skipif(sys.platform != "linux" or os.geteuid() != 0, reason="only root can give a file away")


def test_merge_drops_ids_and_counts_those_that_it_does_not_find(path):
    summary = tunstore.merge(path, path, drop_ids=iter([7, "b", "none"]))
    assert (summary.documents, summary.dropped, summary.not_found, list(tunstore.open(path))) == (1, 2, 1, ["007"])
    with pytest.raises(TypeError, match="list of ids"):
        tunstore.merge(path, path, drop_ids="007")


@as_root
def test_a_rebuilt_archive_keeps_its_owner_group_and_acl(path, records):
    entries = [(1, 6, -1), (2, 4, 4321), (4, 0, -1), (16, 4, -1), (32, 0, -1)]
    acl = struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in entries)
    os.chown(path, 1234, 5678)
    os.setxattr(path, ACL, acl)
    for rebuild in (lambda: tunstore.build(records, path), lambda: tunstore.merge(path, path)):
        rebuild()
        found = path.stat()
        assert (found.st_uid, found.st_gid, found.st_mode & 0o777, os.getxattr(path, ACL)) == (1234, 5678, 0o640, acl)

    os.removexattr(path, ACL)
    os.setxattr(path.parent, "system.posix_acl_default", acl)
    tunstore.build(records, path)
    assert ACL not in os.listxattr(path)


@as_root
def test_one_who_may_not_keep_them_is_warned(records):
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o777)
        tunstore.build(records, path := Path(folder, "a.tun"))
        os.chown(path, 1234, 5678)
        path.chmod(0o644)
        if (child := os.fork()) == 0:
            said = ""
            try:
                os.setuid(4321)
                with warnings.catch_warnings(record=True) as caught:
                    warnings.simplefilter("always")
                    tunstore.build(records, path)
                said = " ".join(str(warning.message) for warning in caught)
            finally:
                os._exit("owner (1234)" in said and "group (5678)" in said)
        assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 1
