import { getHeapSnapshot } from 'node:v8';

/** The part of V8's format that we read. Nodes and edges are flat lists of numbers, whose fields `meta` names. */
interface RawSnapshot {
  snapshot: {
    meta: { node_fields: string[]; node_types: [string[]]; edge_fields: string[]; edge_types: [string[]] };
  };
  nodes: number[];
  edges: number[];
  strings: string[];
}

export interface Edge {
  /** Such as `property`, `element`, `context` for a variable, `internal` or `weak`. */
  type: string;
  /** An element's is its index. */
  name: string;
  from: number;
  to: number;
}

/** V8 does not name those that a block declares. Vitest makes a block of each module. */
const BLOCK_VARIABLE = '(a variable)';

/** V8's heap as a graph. Its nodes are numbered from 0, which is the root. */
export class HeapSnapshot {
  readonly size: number;
  readonly #firstEdges: Uint32Array;
  readonly #node: Record<string, number>;
  readonly #edge: Record<string, number>;

  constructor(private readonly raw: RawSnapshot) {
    const { node_fields: nodeFields, edge_fields: edgeFields } = raw.snapshot.meta;
    const positions = (fields: string[]): Record<string, number> =>
      Object.fromEntries(fields.map((field, index) => [field, index]));
    [this.#node, this.#edge] = [positions(nodeFields), positions(edgeFields)];
    this.size = raw.nodes.length / nodeFields.length;
    this.#firstEdges = new Uint32Array(this.size + 1);
    for (let node = 0; node < this.size; node++) {
      this.#firstEdges[node + 1] = (this.#firstEdges[node] as number) + this.#ofNode(node, 'edge_count');
    }
  }

  /** It collects garbage first. Throws where the heap is too large to be held as text. */
  static take(): HeapSnapshot {
    const stream = getHeapSnapshot();
    const chunks: Buffer[] = [];
    for (let chunk: Buffer | null; (chunk = stream.read() as Buffer | null);) chunks.push(chunk);
    stream.destroy();
    return new HeapSnapshot(JSON.parse(Buffer.concat(chunks).toString()) as RawSnapshot);
  }

  /** That of an object is its class. */
  nameOf(node: number): string {
    return this.raw.strings[this.#ofNode(node, 'name')] as string;
  }

  typeOf(node: number): string {
    return this.raw.snapshot.meta.node_types[0][this.#ofNode(node, 'type')] as string;
  }

  edgesOf(from: number): Edge[] {
    const {
      node_fields: nodeFields,
      edge_types: [types],
    } = this.raw.snapshot.meta;
    const edges: Edge[] = [];
    for (let edge = this.#firstEdges[from] as number; edge < (this.#firstEdges[from + 1] as number); edge++) {
      const type = types[this.#ofEdge(edge, 'type')] as string;
      const label = this.#ofEdge(edge, 'name_or_index');
      const name = type === 'element' || type === 'hidden' ? String(label) : (this.raw.strings[label] as string);
      const to = this.#ofEdge(edge, 'to_node') / nodeFields.length;
      const isOfBlock = type === 'hidden' && this.nameOf(from).startsWith('system / Context');
      edges.push(isOfBlock ? { type: 'context', name: BLOCK_VARIABLE, from, to } : { type, name, from, to });
    }
    return edges;
  }

  /** Where the first edge of one of these names leads. */
  follow(from: number | undefined, ...names: string[]): number | undefined {
    return from === undefined ? undefined : this.edgesOf(from).find(({ name }) => names.includes(name))?.to;
  }

  #ofNode(node: number, field: string): number {
    return this.raw.nodes[node * this.raw.snapshot.meta.node_fields.length + (this.#node[field] as number)] as number;
  }

  #ofEdge(edge: number, field: string): number {
    return this.raw.edges[edge * this.raw.snapshot.meta.edge_fields.length + (this.#edge[field] as number)] as number;
  }
}
