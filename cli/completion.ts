import { Argument, Option, type Command } from 'commander';
import { deployedLabs } from '../lab/netns/registry.ts';
import { script as bash } from './completion/bash.ts';
import { script as fish } from './completion/fish.ts';
import { offersOf } from './completion/offers.ts';
import { script as zsh } from './completion/zsh.ts';
import { openLab, type LabOptions } from './lab/choice.ts';
import { outlineOf } from './outline.ts';

const SCRIPTS = { bash, zsh, fish };

const HELP = `
To have it in every new shell, add a line to the shell's file:
  ~/.bashrc                     source <(spbd completion bash)
  ~/.zshrc, after compinit      source <(spbd completion zsh)
  ~/.config/fish/config.fish    spbd completion fish | source`;

interface Options extends LabOptions {
  list?: 'labs' | 'nodes';
}

export function register(program: Command): void {
  program
    .command('completion')
    .description('print a script by which a shell completes these commands')
    .addArgument(new Argument('<shell>', 'the shell').choices(Object.keys(SCRIPTS)))
    .addOption(new Option('--list <what>', 'for the scripts: print these names').choices(['labs', 'nodes']).hideHelp())
    .addOption(new Option('--lab <lab>', 'whose nodes').hideHelp())
    .addHelpText('after', HELP)
    .action(async (shell: keyof typeof SCRIPTS, { list, lab }: Options) => {
      if (list === undefined) return console.log(SCRIPTS[shell](offersOf(outlineOf(program))));
      const names = list === 'labs' ? deployedLabs() : (await openLab(lab)).record.nodes.map(({ name }) => name);
      for (const name of names) console.log(name);
    });
}
