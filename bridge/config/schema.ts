/** Joins the core's keys and each protocol's into the schema of a whole configuration. */
import { z } from 'zod';
import { joined, onceEach, onceEachBlock } from '../../forwarding/unchanged.ts';
import { checkCore } from './checks.ts';
import { isRecord, validate, type Report } from './faults.ts';
import { choice, list, section, shorthand, type Keys } from './fields.ts';
import { copyFixed, formed, membersOf, printed, printerOf } from './file-form.ts';
import { BRIDGE_KEYS, FORWARDING_KEYS, HELLO_KEYS, PORT_KEYS } from './keys.ts';
import { checkTypedIsids } from './service-checks.ts';
import { CUSTOMER_PORT_KEYS, SERVICE_KEYS } from './service-keys.ts';
import type { Config, ConfigKeys, ServiceConfig, VlanConfig, VlanModeKeys, VlanModes } from './types.ts';

export const vlanModesOf = (parts: readonly ConfigKeys[]): VlanModes =>
  Object.assign({}, ...parts.map(({ vlanModes }) => vlanModes));

function keysOfOtherModes(modes: VlanModes, mode: string, vlan: Record<string, unknown>): z.core.$ZodRawIssue[] {
  return Object.keys(vlan).flatMap((key) => {
    const owners = Object.entries(modes).flatMap(([name, { schema }]) =>
      membersOf(schema).some((member) => member.key === key) ? name : [],
    );
    if (owners.length === 0 || owners.includes(mode)) return [];
    const message = `is for mode ${owners.join(' or ')}, and this VLAN's mode is ${mode}. Remove it, or change the mode.`;
    return { code: 'custom', input: vlan[key], path: [key], message };
  });
}

/** The mode is read first, so that a fault is told in the terms of that mode alone. */
function vlanSchema(modes: VlanModes): z.ZodType<VlanConfig> {
  const names = Object.keys(modes) as VlanConfig['mode'][];
  const modeOnly = z.object({ mode: choice(...names) });
  const vlan = z.transform((value: unknown, context): VlanConfig => {
    const head = modeOnly.safeParse({ mode: (isRecord(value) ? value.mode : undefined) ?? names[0] });
    const misplaced = head.success && isRecord(value) ? keysOfOtherModes(modes, head.data.mode, value) : [];
    if (misplaced.length > 0) {
      context.issues.push(...misplaced);
      return z.NEVER;
    }
    const result = head.success ? modes[head.data.mode].schema.safeParse(value) : head;
    if (result.success) return result.data;
    context.issues.push(...(result.error.issues as z.core.$ZodRawIssue[]));
    return z.NEVER;
  });
  const sections = names.map((name) => modes[name].schema);
  return printed(formed({ kind: 'one-of', sections }, vlan), (each) => printerOf(modes[each.mode].schema)(each));
}

export const MOST_SERVICES = 16384;

export class ConfigSchema {
  readonly modes: VlanModes;
  readonly file: z.ZodType<Config>;
  private readonly service: z.ZodType<ServiceConfig>;
  /** What entries of `services` mean, for those that are sound and will not be changed. */
  private readonly meanings = new WeakMap<object, ServiceConfig>();

  /** A service in the file's form. It is shared, so an edit must replace it; `read` knows it at sight. */
  readonly entryOf = onceEach((service: ServiceConfig): object => {
    const entry = Object.freeze(printerOf(this.service)(service) as object);
    this.meanings.set(entry, service);
    return entry;
  });

  private readonly entriesOf = onceEachBlock((services: readonly ServiceConfig[]) => services.map(this.entryOf));

  constructor(private readonly parts: readonly ConfigKeys[]) {
    this.modes = vlanModesOf(parts);
    const vlans = list(shorthand('vid', vlanSchema(this.modes)), 256);
    const added = (place: 'bridge' | 'isis' | 'port' | 'service' | 'customerPort'): Keys =>
      Object.assign({}, ...parts.map(({ [place]: keys }) => (typeof keys === 'function' ? keys(vlans) : keys)));
    const ports = (keys: Keys, most: number): z.ZodType => list(shorthand('interface', section(keys)), most);
    const customerPorts = ports({ ...CUSTOMER_PORT_KEYS, ...added('customerPort') }, 4096);
    const service: z.ZodType = section({ ...SERVICE_KEYS, ...added('service'), ports: customerPorts });
    this.service = service as z.ZodType<ServiceConfig>;
    const file: z.ZodType = section({
      ...BRIDGE_KEYS,
      ...added('bridge'),
      isis: section({ ...HELLO_KEYS, ...added('isis') }),
      ...FORWARDING_KEYS,
      vlans,
      ports: ports({ ...PORT_KEYS, ...added('port') }, 4095),
      services: list(service, MOST_SERVICES),
    });
    this.file = file as z.ZodType<Config>;
  }

  /** Takes plain data in the file's form, and fills in every default. Undefined once every fault is reported. */
  read(value: unknown, report: Report): Config | undefined {
    const typed = this.validate(value, report);
    if (typed === undefined) return void checkTypedIsids(value, report, this.modes);
    const config = this.parts.reduce<Config>((sofar, part) => part.complete?.(sofar) ?? sofar, {
      ...typed,
      secrets: [],
    });
    const services = config.services.map((each) =>
      each.vid === undefined ? { ...each, vid: this.defaultVid(config.vlans, each) } : each,
    );
    return { ...config, services };
  }

  /** Does the part of `read` that concerns one entry of `services`, which must not be changed afterwards. */
  readAhead(entry: unknown): void {
    if (!isRecord(entry) || this.meanings.has(entry)) return;
    const { data } = this.service.safeParse(entry);
    if (data !== undefined) this.meanings.set(entry, data);
  }

  /** Throws if the entry is unsound by itself. */
  serviceFrom(entry: object, vlans: readonly VlanConfig[]): ServiceConfig {
    const service = this.service.parse(entry);
    return { ...service, vid: service.vid ?? this.defaultVid(vlans, service) };
  }

  check(config: Config, report: Report): void {
    checkCore(config, report, this.modes);
    for (const check of this.parts.flatMap(({ checks = [] }) => checks)) check(config, report, this.parts);
  }

  /** The file's form, defaults included. `read` takes it back unchanged. */
  describe(config: Config): Record<string, unknown> {
    return printerOf(this.file)(config) as Record<string, unknown>;
  }

  /** As `describe`, with each service as `entryOf` gives it. */
  describeShared(config: Config): Record<string, unknown> {
    return { ...this.describe({ ...config, services: [] }), services: joined(this.entriesOf(config.services)) };
  }

  /** `next`, with the wording of `running` for each key that needs a restart and means the same in both. */
  wordedAs(running: Config, next: Config): Config {
    return copyFixed(this.file, running, next, 'synonyms');
  }

  /** `running`, with the keys of `next` that need a restart. */
  withFixedOf(running: Config, next: Config): Config {
    return copyFixed(this.file, next, running, 'all');
  }

  /** Passes over the services whose meaning is known. */
  private validate(value: unknown, report: Report): Config | undefined {
    if (!isRecord(value) || !Array.isArray(value.services) || value.services.length > MOST_SERVICES)
      return validate(this.file, value, report);
    const entries = value.services as object[];
    const places: number[] = [];
    const services = entries.map((entry, index) => this.meanings.get(entry) ?? void places.push(index));
    const typed = validate(this.file, { ...value, services: places.map((index) => entries[index]) }, (path, message) =>
      report(path[0] === 'services' && path.length > 1 ? path.with(1, places[path[1] as number]) : path, message),
    );
    typed?.services.forEach((service, index) => (services[places[index]] = service));
    return typed && { ...typed, services: services as ServiceConfig[] };
  }

  /** The first VLAN that fits the service, or else the first, for the checks to refuse. */
  private defaultVid(vlans: readonly VlanConfig[], service: ServiceConfig): number {
    const fits = ({ hasIsids, suits }: VlanModeKeys): boolean | undefined =>
      service.isid === undefined ? !hasIsids : suits?.(service);
    return (vlans.find(({ mode }) => fits(this.modes[mode])) ?? vlans[0]).vid;
  }
}
