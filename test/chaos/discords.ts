/**
 * Settings in which one bridge differs from the rest. Each kind is given the design and the bridge's name, and returns
 * nothing if it does not fit them. Otherwise it says:
 *
 * - `alter`: what it does to the bridge's configuration;
 * - `harms`: which services may suffer. All others must go on working;
 * - `codes` and `cause`: the codes that a problem may have, and the words that it must have, to explain that;
 * - `service`: if the problem is for that service's members to list. Without, it is for the ends of the bridge's links;
 * - `clashing`: the services whose I-SIDs it confuses, and `stranger`, a new customer that it brings.
 */
import { STRAY_KEY } from './authentication.ts';

const isSpb = ({ mode, paths }) => mode.startsWith('spb') || paths !== undefined;
const isFastpath = ({ mode }) => mode.startsWith('fastpath');
const STRANGER = '0a:00:00:00:03:01';
const OTHER_MODE = { spbm: 'spbv', spbv: 'spbm', fastpath: 'fastpath-trees', 'fastpath-trees': 'fastpath' };

const ofLinks = (cause, harms, alter) => ({ codes: ['neighbor'], cause, harms, alter });

/** The table of VLANs is part of what IS-IS neighbors compare, and all Fastpath VLANs share one order. */
function ofVlan({ dice, vlans }, suits, cause, change) {
  const vlan = dice.pick(vlans.filter(suits));
  const harms = (service) => isSpb(service) || (isFastpath(vlan) && isFastpath(service));
  const alter = (document) =>
    (document.vlans = document.vlans.flatMap((each) => (each.vid === vlan.vid ? change(each) : each)));
  return vlan && ofLinks(cause, harms, alter);
}

function ofService({ dice, services }, name, suits, code, cause, change) {
  const service = dice.pick(services.filter((each) => each.members.has(name) && suits(each)));
  const alter = (document) => document.services.filter(({ isid }) => isid === service.isid).forEach(change);
  return service && { service, codes: [code], cause, harms: (each) => each === service, alter };
}

const ofEtree = (design, name, code, cause, change) =>
  ofService(
    design,
    name,
    ({ etree }) => etree,
    code,
    cause,
    (spec) => spec.etree && change(spec),
  );

const needsKeys = ({ mode, paths }) => mode !== 'static' || paths !== undefined;

export const DISCORDS = {
  area: () => ofLinks(/area/, isSpb, (document) => (document.area = '49.0001')),
  region: ({ dice }) => {
    const region = dice.pick([{ name: 'elsewhere' }, { revision: 1 }]);
    return ofLinks(/region/, isSpb, (document) => (document.region = region));
  },
  'spvid-pool': ({ dice }) => {
    const pool = dice.pick(['3000-3099', '3602-3700']);
    const harms = (service) => isSpb(service) || service.mode === 'fastpath-trees';
    const discord = ofLinks(/spvid-pool/, harms, (document) => (document['spvid-pool'] = pool));
    return { ...discord, codes: ['neighbor', 'pool-mismatch'] };
  },
  'vlan-missing': (design) =>
    design.vlans.length > 1 &&
    ofVlan(
      design,
      (vlan) => vlan.mode in OTHER_MODE,
      /VLAN|VID/,
      () => [],
    ),
  'vlan-extra': ({ dice }) => {
    const vlan = { vid: 900, mode: dice.pick(['spbm', 'fastpath']) };
    return ofLinks(/VLAN|VID/, isSpb, (document) => document.vlans.push(vlan));
  },
  'vlan-mode': (design) =>
    ofVlan(
      design,
      (vlan) => vlan.mode in OTHER_MODE,
      /VLAN|VID/,
      ({ vid, mode }) => ({ vid, mode: OTHER_MODE[mode] }),
    ),
  ect: (design) => ofVlan(design, isSpb, /ECT/, (vlan) => ({ ...vlan, ect: (vlan.ect % 16) + 1 })),
  'loop-prevention': (design) =>
    ofVlan(design, isFastpath, /loop-prevention/, (vlan) => ({ ...vlan, 'loop-prevention': 'lock-only' })),
  'key-wrong': () =>
    ofLinks(/authentication/, needsKeys, (document) => (document.authentication = { keys: [STRAY_KEY] })),
  'key-missing': ({ keyStage }) =>
    keyStage > 0 && ofLinks(/authentication/, needsKeys, (document) => delete document.authentication),
  'service-vid': (design, name) =>
    ofService(
      design,
      name,
      ({ mode }) => mode === 'spbm',
      'service-mismatch',
      /VID/,
      (spec) => (spec.vid ^= 1),
    ),
  'etree-missing': (design, name) =>
    ofEtree(design, name, 'etree-mismatch', /etree/, (spec) => {
      delete spec.etree;
      for (const port of spec.ports) delete port.leaf;
    }),
  'leaf-isid': (design, name) =>
    ofEtree(design, name, 'etree-mismatch', /leaf-isid/, ({ etree }) => (etree['leaf-isid'] += 5)),
  'isolate-roots': (design, name) =>
    ofEtree(
      design,
      name,
      'etree-mismatch',
      /isolate-roots/,
      ({ etree }) => (etree['isolate-roots'] = !etree['isolate-roots']),
    ),
  'isids-swapped'(design, name) {
    const discord = ofEtree(design, name, 'isid-clash', /leaf/, (spec) => {
      [spec.isid, spec.etree['leaf-isid']] = [spec.isid + 1, spec.isid];
    });
    return discord && { ...discord, clashing: [discord.service] };
  },
  /** The bridge's leaves use the I-SID of another customer, who must not notice. */
  'leaf-isid-borrowed'(design, name) {
    const other = design.dice.pick(
      design.services.filter(({ mode, members }) => mode === 'spbm' && !members.has(name)),
    );
    const discord =
      other && ofEtree(design, name, 'etree-mismatch', /leaf/, ({ etree }) => (etree['leaf-isid'] = other.isid));
    return discord && { ...discord, codes: ['etree-mismatch', 'isid-clash'], clashing: [other, discord.service] };
  },
  /** The bridge gives an E-Tree's leaf I-SID to a new customer. The E-Tree must not notice. */
  'leaf-isid-taken'({ dice, services }, name) {
    const service = dice.pick(services.filter(({ etree, members }) => etree && !members.has(name)));
    if (service === undefined) return undefined;
    const member = { name, host: STRANGER, port: 'stranger' };
    const stranger = { id: 'stranger', mode: 'spbm', isid: service.isid + 1, members: new Map([[name, member]]) };
    const alter = (document) => document.services.push({ isid: stranger.isid, vid: service.vid, ports: [member.port] });
    return { codes: [], harms: () => false, alter, stranger, clashing: [service, stranger] };
  },
  /** Bridges need not share these. */
  harmless: () => ({
    codes: [],
    harms: () => false,
    alter(document) {
      document['b-tag'] = '0x8100';
      document.isis['hello-interval'] = '700ms';
    },
  }),
};

/** Gives the bridge a discord, and returns that. */
export function drawDiscord(design, name) {
  const { dice } = design;
  const fitting = design.discordKinds.flatMap((kind) => {
    const discord = DISCORDS[kind](design, name);
    return discord ? { ...discord, kind, name } : [];
  });
  const discord = dice.pick(fitting);
  if (discord === undefined) return undefined;
  design.discords.add(discord);
  // In a clash, bridges flood by head-end replication.
  for (const service of discord.clashing ?? []) service.hasClashed = true;
  return discord;
}

export const DISCORD_FAULTS = {
  discord(faults) {
    const { design, dice, world } = faults;
    const name = dice.pick(world.awake)?.name;
    const discord = name && design.discords.size < 2 ? drawDiscord(design, name) : undefined;
    if (discord === undefined) return false;
    faults.redesign(`${name} differs in ${discord.kind}: ${JSON.stringify(design.document(name))}`, [name]);
    if (dice.chance(0.7)) return;
    const agree = () => design.discords.delete(discord) && faults.redesign(`${name} agrees in ${discord.kind}`, [name]);
    faults.later(undefined, agree, { mayLast: false });
  },
};
