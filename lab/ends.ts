/** How links and their ends are written. Quick commands use this, so it does not load the topology's schema. */
import type { LinkEnd, TopologyLink } from './topology.ts';

export const endpointText = ({ node, port }: LinkEnd): string => `${node}:${port}`;

export const linkText = ({ ends }: Pick<TopologyLink, 'ends'>): string => ends.map(endpointText).join(' - ');
