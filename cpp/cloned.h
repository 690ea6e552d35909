// Owns an object through its base class, and copies it whole when copied.
#pragma once

#include <memory>

namespace frontend {

template <class Base>
class Cloned {
 public:
  template <class Derived, class... Arguments>
  static Cloned make(const Arguments&... arguments) {
    return Cloned(new Derived(arguments...), &copy<Derived>);
  }

  Cloned(const Cloned& other) : Cloned(other.copy_(*other.object_), other.copy_) {}
  Cloned(Cloned&&) = default;

  Base& operator*() { return *object_; }
  Base* operator->() { return object_.get(); }
  const Base* operator->() const { return object_.get(); }

 private:
  using Copy = Base* (*)(const Base&);

  template <class Derived>
  static Base* copy(const Base& object) {
    return new Derived(static_cast<const Derived&>(object));
  }

  Cloned(Base* object, Copy copy) : object_(object), copy_(copy) {}

  std::unique_ptr<Base> object_;
  Copy copy_;
};

}  // namespace frontend
