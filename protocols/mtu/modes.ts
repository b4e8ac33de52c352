import type { VlanConfig } from '../../bridge/config/types.ts';

/** In these modes any link may come to carry a service. */
export const isFastpath = ({ mode }: VlanConfig): boolean => mode === 'fastpath' || mode === 'fastpath-trees';
