#!/bin/sh
# Keep daily grids up to date, and purge the inputs. Usage: hourly_chain.sh INBOX OUTPUTS [OPTIONS OF grid]
#
# In a crontab:
#   17 * * * * sh hourly_chain.sh /data/mwri /data/daily -d btemp_36.5h -d pct89 --area global_025deg
#
# Files may come late, twice or in any order. Runs that overlap take turns.
#
# A file is deleted only if an output holds it. The files of a day are deleted together, once all of them are three days
# old, so until then a corrected file can still have that day made again. Other files in the inbox are never deleted.
# An output holds only what this chain grids. So with --node, the files of the other node are deleted too, and so are the
# files that miss the area. If another chain needs those, give each chain its own inbox.
# Nothing is deleted or moved through a link to a folder, such as an archive that is linked into the inbox.
# A damaged file is moved to the folder INBOX.bad, or to $BAD_FILES if that is set. The exit status is that of grid.
set -eu
inbox=$1
outputs=$2
shift 2

# The time of this file marks the start of the run.
started=$(mktemp)
report=$(mktemp)
trap 'rm -f "$started" "$report"' EXIT

status=0
satpy-fy3 grid "$inbox" --period day --time-axis --json -o "$outputs" "$@" >"$report" || status=$?
cat "$report"
if [ "$status" -gt 1 ] || [ ! -s "$report" ]; then
    exit "$status"
fi

python3 - "$report" "$started" "${BAD_FILES:-${inbox%/}.bad}" "$inbox" <<'PYTHON' || status=1
import json, os, shutil, sys

with open(sys.argv[1]) as file:
    reports = json.load(file)
started, bad_folder = os.stat(sys.argv[2]).st_mtime, sys.argv[3]
inbox = sys.argv[4]
if any(report["action"] == "stopped" for report in reports):
    sys.exit("The run stopped early, so nothing is purged.")


def is_older(path, seconds):
    """A file that has changed since the run started may not be the one that was gridded, whatever its date."""
    try:
        status = os.stat(path)
    except FileNotFoundError:  # Another run has purged it.
        return True
    return status.st_mtime < started - seconds and status.st_ctime <= started


def is_in_the_inbox(path):
    """A file that is reached through a link to a folder is somewhere else."""
    folder = os.path.relpath(os.path.dirname(path) or ".", inbox)
    expected = os.path.normpath(os.path.join(os.path.realpath(inbox), folder))
    return os.path.realpath(os.path.dirname(path)) == expected


held, needed, damaged = set(), set(), set()
for report in reports:
    # A file that is less than ten minutes old may still be arriving.
    bad = {each["file"] for each in report["skipped"] if not each["retry"] and is_older(each["file"], 600)}
    waiting = {each["file"] for each in report["skipped"] + report["unused"]} - bad
    held.update(report["held"])
    damaged.update(bad)
    if waiting or not all(is_older(path, 3 * 86400) for path in report["held"]):
        needed.update(report["held"], waiting)

for path in sorted(filter(is_in_the_inbox, damaged)):
    if os.path.exists(path):
        os.makedirs(bad_folder, exist_ok=True)
        target = os.path.join(bad_folder, os.path.basename(path))
        while os.path.lexists(target):
            target += "~"
        shutil.move(path, target)
        print(f"Moved the damaged file {path} to {target}", file=sys.stderr)
for path in sorted(filter(is_in_the_inbox, held - needed - damaged)):
    try:
        os.remove(path)
    except FileNotFoundError:
        pass
PYTHON
exit "$status"
