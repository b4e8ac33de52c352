/**
 * A configuration that has been checked, with every default filled in. It is plain data. The types follow from the
 * declarations of the keys, and each protocol adds its own to these interfaces with `declare module`.
 */
import type { z } from 'zod';
import type { Mac } from '../../codec/mac.ts';
import type { Key } from '../../codec/signature.ts';
import type { LagSpec } from '../../forwarding/edge/lag.ts';
import type { ServiceSpec } from '../../forwarding/edge/service-spec.ts';
import type { Report } from './faults.ts';
import type { Keys, Values } from './fields.ts';
import type { BRIDGE_KEYS, FORWARDING_KEYS, HELLO_KEYS, PORT_KEYS } from './keys.ts';

export interface Config extends Values<typeof BRIDGE_KEYS>, Values<typeof FORWARDING_KEYS> {
  readonly isis: IsisConfig;
  /** What the files of `authentication` held when they were read. */
  readonly secrets: readonly Key[];
  readonly vlans: readonly VlanConfig[];
  readonly ports: readonly BackbonePortConfig[];
  readonly lags: readonly LagSpec[];
  readonly services: readonly ServiceConfig[];
}

/** The configuration of a bridge whose identity is settled. */
export interface BridgeConfig extends Config {
  readonly systemId: Mac;
}

export interface IsisConfig extends Values<typeof HELLO_KEYS> {}

export interface BackbonePortConfig extends Values<typeof PORT_KEYS> {}

export interface ServiceConfig extends ServiceSpec {}

/** By mode, a backbone VLAN's keys. */
export interface VlanConfigs {}

export type VlanConfig = VlanConfigs[keyof VlanConfigs];

export interface VlanModeKeys {
  readonly schema: z.ZodType<VlanConfig>;
  /** Whether its frames travel inside 802.1ah. If not, a VLAN has at most one service, which has no I-SID. */
  readonly hasIsids: boolean;
  /** Whether a service that has an I-SID and names no VID may be put on such a VLAN. */
  suits?(service: Omit<ServiceConfig, 'vid'>): boolean;
}

export type VlanModes = Readonly<Record<VlanConfig['mode'], VlanModeKeys>>;

/** A rule that ties one key to another. It runs once every value is sound by itself. */
export type Check = (config: Config, report: Report, parts: readonly ConfigKeys[]) => void;

/** One protocol's share of the configuration, by where the keys stand in a file. */
export interface ConfigKeys {
  /** A function is given the schema of a list of VLANs in any mode. */
  readonly bridge?: Keys | ((vlans: z.ZodType<readonly VlanConfig[]>) => Keys);
  readonly isis?: Keys;
  readonly port?: Keys;
  readonly service?: Keys;
  readonly customerPort?: Keys;
  /** The first mode of all is that of a VLAN that names none. */
  readonly vlanModes?: Partial<VlanModes>;
  /** Adds the defaults that depend on other keys. Services that name no VID do not have one yet. */
  complete?(config: Config): Config;
  /** Customer ports that its keys name, and that need be in no service. */
  customerInterfaces?(config: Config): readonly string[];
  readonly checks?: readonly Check[];
  /** For keys that a release has accepted where they do nothing, and so cannot be refused: see ignored.ts. */
  ignored?(config: Config): string[];
}
