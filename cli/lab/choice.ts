/** How a `spbd lab` command is told which lab it is for. */
import type { Command } from 'commander';
import { UsageError } from '../../bridge/errors.ts';
import { Lab } from '../../lab/netns/lab.ts';
import { deployedLabs, readRecord } from '../../lab/netns/registry.ts';

export interface LabOptions {
  lab?: string;
}

export const WHICH_LAB = "the lab's name or topology file; not needed while only one is deployed";

/** Undefined when none was given and none is deployed. */
export async function labName(given: string | undefined): Promise<string | undefined> {
  const deployed = deployedLabs();
  if (given === undefined) {
    if (deployed.length > 1)
      throw new UsageError(`Several labs are deployed. Pick one with --lab: ${deployed.join(', ')}.`);
    return deployed[0];
  }
  const isFile = !deployed.includes(given) && /\/|\.(ya?ml|json|gml|graphmlz?|xml|gz)$/i.test(given);
  return isFile ? (await import('../../lab/topology.ts')).loadTopology(given).name : given;
}

export async function openLab(given: string | undefined): Promise<Lab> {
  const name = await labName(given);
  const record = name === undefined ? undefined : readRecord(name);
  if (record) return new Lab(record);
  const others = deployedLabs().join(', ');
  throw new UsageError(
    others
      ? `No lab called ${name} is deployed. These are: ${others}.`
      : 'You have no lab deployed. Run "spbd lab deploy TOPOLOGY" first.',
  );
}

/** Adds a command that works on a deployed lab. */
export const commandOnLab = (lab: Command, name: string, description: string): Command =>
  lab.command(name).description(description).option('-l, --lab <lab>', WHICH_LAB);
