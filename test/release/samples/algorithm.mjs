export default { id: 0x02000001, name: 'sample', prepare: () => () => false };
