import type { Mac } from '../../codec/mac.ts';
import type { Algorithm, Key } from '../../codec/signature.ts';
import type { Endpoint } from '../../daemon/config/endpoint.ts';
import type { RpfcSpec } from '../../forwarding/backbone/rpfc.ts';
import type { ServiceSpec } from '../../forwarding/edge/service.ts';
import type { Duration } from '../../forwarding/time.ts';
import type { EctData } from '../../protocols/spb/paths/network.ts';
import type { VlanConfig } from './vlans.ts';

export type { VlanConfig };

/** A configuration that has been checked, with every default filled in. Plain data. */
export interface Config {
  readonly name: string;
  /** Undefined: made once and kept in the state directory. */
  readonly systemId: Mac | undefined;
  readonly priority: number;
  /** Undefined: the low 20 bits of the system ID, or another value if that clashes. */
  readonly sourceId: number | undefined;
  readonly role: 'full' | 's2is' | 'auto';
  readonly datapath: 'auto' | 'kernel' | 'userspace';
  /** Dotted hexadecimal, the first byte alone and the rest in pairs: 49.0010. */
  readonly area: string;
  readonly overload: boolean;
  readonly stateDir: string;
  readonly region: { readonly name: string; readonly revision: number };
  readonly spvidPool: { readonly first: number; readonly last: number };
  /** A second table that neighbours may have, while the network changes from one to the other. */
  readonly auxMcid: RegionTable | undefined;
  /** The type of the B-TAG that we send. Both are accepted. */
  readonly bTagType: number;
  readonly isis: IsisConfig;
  readonly authentication: AuthenticationConfig;
  /** What the files of `authentication` held when they were read. */
  readonly secrets: readonly Key[];
  readonly macs: MacConfig;
  readonly rpfc: RpfcSpec;
  /** Absolute paths. `algorithmsOf` gives what they hold. */
  readonly ectModules: readonly string[];
  readonly ectData: readonly EctData[];
  readonly vlans: readonly VlanConfig[];
  readonly ports: readonly BackbonePortConfig[];
  readonly services: readonly ServiceConfig[];
  readonly api: ApiConfig;
}

/** All that an MCID is made of. */
export type RegionTable = Pick<Config, 'region' | 'spvidPool' | 'vlans'>;

/** The configuration of a bridge whose identity is settled. */
export interface BridgeConfig extends Config {
  readonly systemId: Mac;
}

export interface IsisConfig {
  readonly helloInterval: Duration;
  /** The holding time, in hellos. */
  readonly helloMultiplier: number;
  readonly lspLifetime: Duration;
  readonly lspRefresh: Duration;
  readonly csnpInterval: Duration;
}

export interface AuthenticationConfig {
  /** With none, nothing is signed or checked. Paths are absolute. */
  readonly keys: readonly { readonly id: number; readonly algorithm: Algorithm; readonly file: string }[];
  /** The ID of the key that signs. */
  readonly sendKey: number | undefined;
  /** False: what fails is reported, and used all the same. */
  readonly enforce: boolean;
}

export interface ApiConfig {
  /** Undefined: only the socket in the state directory. */
  readonly listen: Endpoint | undefined;
  /** Undefined: there are no writes over TCP. */
  readonly tokenFile: string | undefined;
}

export interface MacConfig {
  readonly ageing: Duration;
  /** For the whole bridge. */
  readonly limit: number;
}

export interface BackbonePortConfig {
  readonly interface: string;
  readonly metric: number;
  /** Announced in hellos, so that an IP router accepts us as a neighbour. */
  readonly ipv4: string | undefined;
  /** Where IS-IS PDUs are sent. All five standard addresses are accepted. */
  readonly isisAddress: Mac;
  /** Undefined: IS-IS PDUs are sent untagged. Both forms are accepted. */
  readonly isisVid: number | undefined;
  /** False: our hellos bear no MCID, and the neighbour's is ignored. */
  readonly mcid: boolean;
  /** The kernel datapath may send frames that are yet to be segmented, as only a veth can carry. */
  readonly superframes: boolean;
  /** A hub or a switch may copy frames to it that were meant for others, so RPFC is never waived. */
  readonly shared: boolean;
  /** For the link-N and the hash-N algorithms. Undefined: a hash of the two system IDs. */
  readonly linkId: number | undefined;
  readonly secondaryMetric: number | undefined;
  readonly ectData: readonly EctData[];
}

export type ServiceConfig = ServiceSpec;
