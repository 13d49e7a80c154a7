declare module '*.css';

// The package has no types of its own. These cover what the page uses.
declare module 'd3-flame-graph' {
  export interface FlameNode<T> {
    data: T;
    parent: FlameNode<T> | null;
    children?: FlameNode<T>[];
  }

  export interface FlameGraph<T> {
    (selection: unknown): void;
    width(pixels: number): this;
    cellHeight(pixels: number): this;
    minFrameSize(pixels: number): this;
    inverted(on: boolean): this;
    transitionDuration(milliseconds: number): this;
    resetHeightOnZoom(on: boolean): this;
    setLabelHandler(label: (node: FlameNode<T>) => string): this;
    setColorMapper(colour: (node: FlameNode<T>) => string): this;
    onHover(handle: (node: FlameNode<T>) => void): this;
    onClick(handle: (node: FlameNode<T>) => void): this;
    zoomTo(node: FlameNode<T>): void;
  }

  export default function flamegraph<T>(): FlameGraph<T>;
}
