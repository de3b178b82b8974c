declare namespace Editor {
  interface Settings {
    httpNodeRoot?: string | false;
  }
}
