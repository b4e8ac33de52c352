import type { Offer } from './offers.ts';

const quoted = (text: string): string => `'${text.replace(/['\\]/g, '\\$&')}'`;

export function script(offers: ReadonlyMap<string, readonly Offer[]>): string {
  const rows = [...offers].flatMap(([place, words]) => [
    `        case ${quoted(place)}`,
    ...words.map((offer) => `            echo -- ${offer.map((text) => quoted(text!)).join('\\t')}`),
  ]);
  return `# Completion of spbd for fish, as printed by "spbd completion fish".
function __spbd_offers --argument-names place
    switch $place
${rows.join('\n')}
        case '*'
            return 1
    end
    return 0
end

function __spbd_complete
    set -l words (commandline -opc)
    set -l current (commandline -ct)
    set -l at spbd
    set -l count 0
    set -l place
    set -l ended
    set -l lab
    set -l prefix ''
    for word in $words[2..]
        if set -q place[1]
            contains -- @labs (__spbd_offers $place) && set lab $word
            set place
        else if test -z "$ended" && test "$word" = --
            set ended 1
        else if test -z "$ended" && string match -qr -- '^-.' $word
            string match -q -- '--lab=*' $word && set lab (string sub -s 7 -- $word)
            __spbd_offers $at/$word >/dev/null && set place $at/$word
        else if set -l commands (__spbd_offers $at/commands)
            set -l meant (string split -f1 \\t -- $commands | string match -- "$word*")
            test (count $meant) = 1 && set word $meant
            test "$word" = help || set at "$at $word"
        else
            set count (math $count + 1)
        end
    end
    if set -q place[1]
    else if test -z "$ended" && string match -q -- '--*=*' "$current"
        set -l parts (string split -m1 = -- $current)
        set place $at/$parts[1]
        set prefix $parts[1]=
        set current $parts[2]
    else if test -z "$ended" && string match -q -- '-*' "$current"
        set place $at/options
    else
        for each in commands $count rest
            set place $at/$each
            __spbd_offers $place >/dev/null && break
        end
    end
    set -l offers (__spbd_offers $place)
    switch "$offers[1]"
        case @files
            set offers (__fish_complete_path "$current")
        case @directories
            set offers (__fish_complete_directories "$current")
        case @interfaces
            set offers (path basename /sys/class/net/*/)
        case '@*'
            set offers (command $words[1] completion fish --list (string sub -s 2 $offers) --lab=$lab 2>/dev/null)
    end
    string join \\n -- $prefix$offers
end

complete --command spbd --no-files --arguments '(__spbd_complete)'`;
}
