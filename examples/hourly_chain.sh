#!/bin/sh
# Keep daily grids up to date, and purge the inputs. Usage: hourly_chain.sh INBOX OUTPUTS [OPTIONS OF grid]
#
# In a crontab:
#   17 * * * * sh hourly_chain.sh /data/mwri /data/daily -d btemp_36.5h -d pct89 --area global_025deg
#
# Files may come late, twice or in any order. Runs that overlap take turns.
set -eu
inbox=$1
outputs=$2
shift 2

# Listed before the run, so that a file which arrives during it is not purged unseen.
old=$(mktemp)
trap 'rm -f "$old"' EXIT
find "$inbox" -type f -name '*FY3*' -mtime +2 -print0 >"$old"

# The report says, for each output, what was added, skipped or left unused.
# If anything was skipped or left unused, the status is 1 and the script ends here, with nothing purged.
satpy-fy3 grid "$inbox" --period day --time-axis --json -o "$outputs" "$@"

xargs -0 rm -f <"$old"
