# Types each line of standard input into an interactive shell, whose command is the arguments, on a terminal.
zmodload zsh/zpty
zpty shell "${(q)@}"
while IFS= read -r line; do zpty -w shell "$line"; done
zpty -w shell exit
zpty -r shell
exit 0
