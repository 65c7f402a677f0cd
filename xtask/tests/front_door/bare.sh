#!/bin/sh
# A bare Debian in a folder. It needs root, and changes nothing outside that folder.
#
#   bare.sh make FOLDER RELEASE REPOSITORY  with make, git, sudo, and a clone for root and for a student
#   bare.sh run FOLDER USER LINE            runs the line in that user's clone
set -eu
root=$2

case $1 in
make)
  debootstrap --variant=minbase --include=make,git,sudo,ca-certificates "$3" "$root" >/dev/null
  # Debian's installer adds this source, and debootstrap does not.
  sed -n "s|^deb \([^ ]*\) .*|deb \1-security $3-security main|p" "$root/etc/apt/sources.list" \
    >"$root/etc/apt/sources.list.d/security.list"
  # The network is the host's, and so is any authority that it needs.
  cp /etc/hosts "$root/etc"
  cp -R /usr/local/share/ca-certificates "$root/usr/local/share" 2>/dev/null || true
  chroot "$root" update-ca-certificates >/dev/null
  echo 'student ALL=(ALL) NOPASSWD: ALL' >"$root/etc/sudoers.d/student"
  chroot "$root" useradd -m student
  for home in root home/student; do git clone -q --no-hardlinks "$4" "$root/$home/rustvm"; done
  chroot "$root" chown -R student: /home/student
  ;;
run) exec unshare --mount --pid --fork --kill-child sh "$0" inside "$root" "$3" "$4" ;;
inside)
  # Not chroot, under which bubblewrap cannot make its namespaces.
  mount --bind "$root" "$root"
  cd "$root"
  mount -t proc proc proc && mount --rbind /dev dev && mount --rbind /sys sys
  pivot_root . mnt
  umount -l /mnt
  env -i PATH=/usr/sbin:/usr/bin:/sbin:/bin HOME="$(getent passwd "$3" | cut -d: -f6)" TERM=dumb \
    PIP_CERT=/etc/ssl/certs/ca-certificates.crt \
    setpriv --reuid "$3" --regid "$3" --init-groups sh -c "cd ~/rustvm && $4"
  ;;
esac
