declare module 'fs-native-extensions' {
  const extensions: {
    tryLock(fd: number): boolean;
    waitForLock(fd: number): Promise<void>;
  };
  export default extensions;
}
