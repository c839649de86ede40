// The build gives such a module a bundle of its own.
declare module '*?worker' {
  const BundledWorker: new () => Worker;
  export default BundledWorker;
}
