# Written by fleetcast. Read it, run Connect-VIServer, and then this file.
# -LastWave N leaves out the waves after N. A VM that is already in place is passed over.
param([int]$LastWave = [int]::MaxValue)
$ErrorActionPreference = 'Stop'

# -Name would take * and [ ] in a name for wildcards. A twin that is powered off is passed over.
function only($objects, $name) {
    $found = @($objects | Where-Object { $_.Name -ceq $name })
    $running = @($found | Where-Object { $_.PowerState -eq 'PoweredOn' })
    if ($running.Count) { $found = $running }
    if ($found.Count -ne 1) { throw "$($found.Count) objects are named $name" }
    $found[0]
}

# Every VM and host is found before any is moved. A blank host stands for being shut down.
$allVms = @(Get-VM)
$allHosts = @(Get-VMHost)
$queue = [System.Collections.ArrayList]::new()
function step($wave, $name, $from, $to, $inTheEnd) {
    if ($wave -gt $LastWave) { return }
    $vm = only $allVms $name
    $there = if ($to) { only $allHosts $to }
    if ($vm.VMHost.Name -cne $inTheEnd) {
        [void]$queue.Add(@{Wave = $wave; VM = $vm; From = $from; To = $there})
    }
}

function carry_out {
    foreach ($move in $queue) {
        $name = $move.VM.Name
        if (-not $move.To) {
            Read-Host "No host has room for $name. Shut it down, then press Enter" | Out-Null
            continue
        }
        Write-Host "Wave $($move.Wave): $name to $($move.To.Name)"
        Move-VM -VM $move.VM -Destination $move.To -Confirm:$false | Out-Null
        if (-not $move.From) { Read-Host "Start $name again, then press Enter" | Out-Null }
    }
}

# wave, VM, from, to, and where it ends up
