#!/bin/bash
# Written by fleetcast. Read it, and then run it as root on any node: bash THIS_FILE [LAST_WAVE]
# A number leaves out the waves after it. A guest that is already in place is passed over.
# A container restarts on its new node. To copy VMs' local disks too, put LOCAL_DISKS=1 before bash.
set -euo pipefail
last_wave=${1:-999999}
queue=()

guests() { pvesh get /cluster/resources --type vm --output-format json; }

# From the list of guests: the id, HA state and node of the one with this name, number or id.
locate() {
    python3 -c '
import json, sys
guests = [g for g in json.load(sys.stdin) if sys.argv[1] in (g.get("name"), str(g["vmid"]), g["id"])]
guests = [g for g in guests if g["status"] == "running"] or guests
if len(guests) != 1:
    sys.exit(f"{len(guests)} guests are named {sys.argv[1]}")
print(guests[0]["id"], guests[0].get("hastate", "ignored"), guests[0]["node"])' "$1"
}

# Every guest is found before any is moved. A blank node stands for being shut down.
at_first=$(guests)
step() {
    local wave=$1 name=$2 from=$3 to=$4 in_the_end=$5 found id node
    ((wave <= last_wave)) || return 0
    found=$(locate "$name" <<<"$at_first")
    read -r id _ node <<<"$found"
    [[ $node == "$in_the_end" ]] || queue+=("$wave" "$name" "$from" "$to" "$id")
}

migrate() {
    local id=$1 to=$2 found node ha how=(--restart 1) tries=0
    [[ $id != qemu/* ]] || how=(--online 1 ${LOCAL_DISKS:+--with-local-disks "$LOCAL_DISKS"})
    found=$(guests | locate "$id") && read -r _ ha node <<<"$found" || return
    [[ $node == "$to" ]] || pvesh create "/nodes/$node/$id/migrate" --target "$to" "${how[@]}" || return
    # pvesh waits for the migration, but exits with 0 even if that failed. For a guest under HA it
    # only makes a request, which should be taken up within a minute.
    while found=$(guests | locate "$id"); do
        read -r _ ha node <<<"$found"
        case $ha in
            migrate | relocate) tries=0 ;;
            *) [[ $node != "$to" ]] || return 0 ;;
        esac
        case $ha in
            ignored | error) ((++tries < 3)) || return ;;
            *) ((++tries < 30)) || return ;;
        esac
        sleep 2
    done
    return 1
}

carry_out() {
    set -- ${queue[@]+"${queue[@]}"}
    while (($#)); do
        local wave=$1 name=$2 from=$3 to=$4 id=$5
        shift 5
        if [[ -z $to ]]; then
            read -rp "No node has room for $name. Shut it down, then press Enter"
            continue
        fi
        echo "Wave $wave: $name to $to"
        migrate "$id" "$to" || { echo "$name did not reach $to. See its task log." >&2; exit 1; }
        [[ -n $from ]] || read -rp "Start $name again, then press Enter"
    done
}

# wave, guest, from, to, and where it ends up
