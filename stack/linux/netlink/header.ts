const SIZES = { u8: 1, u16: 2, u32: 4 } as const;

/** A C struct that starts a message, declared field by field, padding included. */
export class Header<Field extends string> {
  readonly size: number = 0;
  private readonly fields: { name: Field; offset: number; size: number }[] = [];

  constructor(types: Record<Field, keyof typeof SIZES>) {
    for (const name of Object.keys(types) as Field[]) {
      const size = SIZES[types[name]];
      this.fields.push({ name, offset: this.size, size });
      this.size += size;
    }
  }

  /** Fields that are left out are zero. */
  encode(values: Partial<Record<Field, number>>): Buffer {
    const bytes = Buffer.alloc(this.size);
    for (const { name, offset, size } of this.fields) {
      bytes.writeUIntLE(values[name] ?? 0, offset, size);
    }
    return bytes;
  }

  decode(bytes: Buffer): Record<Field, number> {
    const values = {} as Record<Field, number>;
    for (const { name, offset, size } of this.fields) values[name] = bytes.readUIntLE(offset, size);
    return values;
  }
}
